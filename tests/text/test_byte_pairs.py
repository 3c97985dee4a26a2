import json
import random

import pytest
import tokenizers

from asr.text.byte_pairs import tokeniser_of

PARTS = [*"aaeenost  '.,_-12\n\t\xa0\x1cãžЖ²½٣中कि🙂\u0301", "'ll", "'re", "<um>", " zé"]


def texts(count):
    draw = random.Random(count)
    return ["".join(draw.choices(PARTS, k=draw.randrange(30))) for _ in range(count)]


@pytest.fixture(scope="module")
def library():
    found = tokenizers.Tokenizer(tokenizers.models.BPE())
    bytewise = tokenizers.pre_tokenizers.ByteLevel
    # Merges that reach across chunks show a wrong cut.
    found.pre_tokenizer = bytewise(add_prefix_space=False, use_regex=False)
    settings = {"vocab_size": 1500, "initial_alphabet": bytewise.alphabet(), "show_progress": False}
    found.train_from_iterator(texts(1000), tokenizers.trainers.BpeTrainer(**settings))
    found.pre_tokenizer = bytewise(add_prefix_space=False)
    found.decoder = tokenizers.decoders.ByteLevel()
    found.add_special_tokens(["<|en|>"])
    found.add_tokens(["<|0.00|>", "<um>"])
    return found


@pytest.mark.parametrize("has_pairs", [True, False])
def test_tokens_and_texts_are_those_of_the_library(library, has_pairs):
    given = json.loads(library.to_str())
    if not has_pairs:  # as its earlier releases wrote them
        given["model"]["merges"] = [*map(" ".join, given["model"]["merges"])]
    ours, draw = tokeniser_of(json.dumps(given), "it"), random.Random(0)
    for text in texts(300):
        assert [*ours.encode(text)] == library.encode(text).ids
        tokens = [*draw.choices(range(1500), k=6), draw.randrange(1500, 1505)]
        assert ours.decode(tokens) == library.decode(tokens)


def test_text_never_stands_for_a_mark(library):
    ours = tokeniser_of(library.to_str(), "it")
    assert ours.decode(ours.encode("<|en|>")) == "<|en|>"


def test_an_endless_word_is_spelt_in_pieces(library):
    ours, word = tokeniser_of(library.to_str(), "it"), "neste中" * 200
    assert ours.decode(ours.encode(word)) == word


def test_another_kind_of_tokeniser_is_left_to_the_library():
    words = tokenizers.Tokenizer(tokenizers.models.WordLevel({"a": 0, "word": 1}, "a"))
    own = tokeniser_of(words.to_str(), "mine")
    assert (own.encode("word"), own.decode([1]), own.token_of("b")) == ((1,), "word", None)
