import itertools
import json
import math
import random

import pytest

from asr.decoding.converters import DtwConverter, OneStageConverter, count_bigrams
from asr.errors import AsrError
from asr.support.parts import arrays_of, describe, rebuild
from asr.text.pronunciation.phone_distances import read_phone_distances

LEXICON = {"a": [["a", "sp"]], "casa": [[*"kaza"]], "cai": [[*"kaj"], [*"kai"]], "sai": [[*"saj"]]}


def paths(height, width):
    if (height, width) == (1, 1):
        yield [(1, 1)]
    for i, j in ((height - 1, width - 1), (height - 1, width), (height, width - 1)):
        if i and j:
            yield from ([*path, (height, width)] for path in paths(i, j))


def warpings(heard, expected, costs):
    for path in paths(len(heard), len(expected)):
        yield sum(costs[heard[i - 1], expected[j - 1]] for i, j in path), path


def random_case(seed):
    rng = random.Random(seed)
    costs = {pair: rng.random() * 2 for pair in itertools.product("abc", repeat=2)}
    lexicon = {
        word: [rng.choices("abc", k=rng.randint(1, 4)) for _ in range(rng.randint(1, 2))]
        for word in "xyz"
    }
    rows = [[*pair, cost] for pair, cost in costs.items()]
    return rng, costs, rows, lexicon, rng.choices("abc", k=rng.randint(1, 6))


@pytest.mark.parametrize("seed", range(40))
def test_dtw_matches_enumeration(seed):
    _, costs, rows, lexicon, heard = random_case(seed)

    def distance(expected):
        height, width = len(heard), len(expected)
        corner = min(height, width) // 2
        allowed = [
            (total, len(path))
            for total, path in warpings(heard, expected, costs)
            if all(min(i - 1 + width - j, height - i + j - 1) >= corner for i, j in path)
        ]
        total, cells = min(allowed)
        return total / max(cells - 1, 1)

    expected = {word: min(map(distance, variants)) for word, variants in lexicon.items()}
    [word], found = DtwConverter(list(lexicon), lexicon, rows).convert(heard)
    assert found == pytest.approx(min(expected.values()))
    assert found == pytest.approx(expected[word])


@pytest.mark.parametrize("seed", range(40))
def test_one_stage_matches_enumeration(seed):
    rng, costs, _, lexicon, heard = random_case(seed)
    # Dear mismatches make strings of several words win.
    costs = {(a, b): cost + 3 * (a != b) for (a, b), cost in costs.items()}
    rows = [[*pair, cost] for pair, cost in costs.items()]
    text = [rng.choices("xyz?", k=5) for _ in range(seed % 4)]
    pairs = [p for s in text for p in itertools.pairwise(s) if "?" not in p]
    surprise = {
        (a, b): -math.log((1 + pairs.count((a, b))) / (3 + sum(p[0] == a for p in pairs)))
        for a, b in itertools.product("xyz", repeat=2)
    }
    fit = {
        (word, a, b): min(t for v in lexicon[word] for t, _ in warpings(heard[a:b], v, costs))
        for word in lexicon
        for a, b in itertools.combinations(range(len(heard) + 1), 2)
    }

    def strings(start):
        for word, a, b in fit:
            if a == start:
                yield from ([(word, a, b), *r] for r in (strings(b) if b < len(heard) else [[]]))

    def total(spans):
        lm = [surprise[a[0], b[0]] - min(surprise.values()) for a, b in itertools.pairwise(spans)]
        return sum(fit[span] for span in spans) + 0.7 * sum(lm)

    converter = OneStageConverter(lexicon, count_bigrams(text, lexicon), 0.7, rows)
    words, cost = converter.convert(heard)
    spans = [(word.label, word.start, word.end) for word in words]
    assert spans in list(strings(0))
    assert cost == pytest.approx(min(map(total, strings(0))))
    assert cost == pytest.approx(total(spans))


def test_pauses_are_skipped_and_saved_converters_agree():
    bigrams = count_bigrams([["a", "casa", "cai"]], LEXICON)
    converters = (
        DtwConverter(["a casa sai", "a casa cai"], LEXICON),
        OneStageConverter(LEXICON, bigrams),
    )
    dtw, one_stage = (
        rebuild(json.loads(json.dumps(describe(c))), arrays_of(c)) for c in converters
    )
    heard = ["sil", "a", "sp", *"kasa", *"kai", "sil"]
    assert dtw(heard) == ["a", "casa", "cai"]
    spans = [(word.label, word.start, word.end) for word in one_stage(heard)]
    assert spans == [("a", 1, 2), ("casa", 3, 7), ("cai", 7, 10)]
    assert dtw(["sil"]) == one_stage([]) == []


def test_bad_arguments_are_named():
    with pytest.raises(AsrError, match="'rua' has no pronunciation"):
        DtwConverter(["a rua"], LEXICON)
    with pytest.raises(AsrError, match="at least one word"):
        OneStageConverter({})
    with pytest.raises(AsrError, match="cost of 0 or more"):
        OneStageConverter(LEXICON, distances=[["a", "e", -1]])
    with pytest.raises(AsrError, match="not those of this lexicon"):
        OneStageConverter({"a": [["a"]]}, count_bigrams([["a", "sai"]], LEXICON))


@pytest.mark.parametrize(
    "text",
    [
        "# s\nS s 0.25\n\n",
        "Title\ncost,note,expected,heard\n.25,x,s,S\n,,",
        'a;b;custo\n"S";"s";0,25',
    ],
)
def test_a_table_of_distances_holds_both_ways(text, tmp_path):
    (tmp_path / "d").write_text(text)
    rows = read_phone_distances(tmp_path / "d")
    assert rows == [["S", "s", 0.25]]
    converter = DtwConverter(["x", "y"], {"x": [["k"]], "y": [["S"]]}, rows)
    assert converter.convert(["s"]) == (["y"], 0.25)


def test_a_bad_first_row_is_not_taken_for_a_header(tmp_path):
    (tmp_path / "d").write_text("e E n/a\no O 0.5\n")
    with pytest.raises(AsrError, match="line 1"):
        read_phone_distances(tmp_path / "d")


def test_any_table_is_read_or_refused_by_name(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "d", set()
    for _ in range(300):
        path.write_text("a b" + "".join(rng.choices([*" ,;\n-.a", " 1", "1e999", "\na b "], k=3)))
        try:
            outcomes.add(all(0 <= cost < math.inf for *_, cost in read_phone_distances(path)))
        except AsrError as error:
            outcomes.add(str(error)[: len(str(path))])
    assert outcomes == {True, str(path)}
