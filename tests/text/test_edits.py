import random

from rapidfuzz.distance import Levenshtein

from asr.text.edits import distance, unedited


def test_edits_are_those_of_rapidfuzz_even_in_ties():
    draw = random.Random(0)
    for _ in range(1000):
        first, second = (draw.choices(["a", "b", "cd"], k=draw.randrange(12)) for _ in "12")
        assert distance(first, second) == Levenshtein.distance(first, second)
        blocks = Levenshtein.opcodes(first, second).as_matching_blocks()
        same = {own.b + step: own.a + step for own in blocks for step in range(own.size)}
        assert unedited(first, second) == same
    assert distance("kitten", "sitting") == 3
