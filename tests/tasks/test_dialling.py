import itertools
import random
from collections import Counter

import pytest
import soundfile

from asr.errors import AsrError
from asr.tasks.dialling import MACHINES, machine, meaning, post_process
from asr.tasks.dialling.corpus import corpus, script
from asr.tasks.dialling.spoken_numbers import spoken
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.paths import count_paths, random_sentence
from asr.text.grammar.word_pairs import word_pairs, word_pairs_of

NUMBER = "quinhentos e onze vinte trinta e um"


@pytest.mark.parametrize(
    ("opening", "is_valid"),
    [
        ("eu necessito de uma ligação a_cobrar para", True),
        ("faça me uma discagem pro telefone número", True),
        ("ligação a_cobrar o número é", True),
        ("gostaria_de discar", True),
        ("", True),
        ("faça de uma chamada", False),
        ("ligue de um telefone", False),
        ("eu ligue", False),
    ],
)
def test_openings(opening, is_valid):
    words = f"{opening} {NUMBER}".split()
    assert [machine(name).accepts(words) for name in MACHINES] == [True, is_valid, is_valid]
    request = {"digits": "5112031", "collect": "a_cobrar" in opening}
    assert meaning(words) == (request if is_valid else None)


def test_the_size_of_the_generic_machine():
    generic = machine("generic")
    assert len(generic.words) == 83
    assert machine("modern").words == generic.words
    assert set(generic.words) - set(machine("task").words) == {"meia"}
    # Cutting the loop leaves each opening followed by one of the 41 number words.
    [end] = generic.finals
    once = type(generic)([arc for arc in generic.arcs if arc.source != end], generic.finals)
    assert count_paths(once) == 9_331_200 * 41


@pytest.mark.parametrize(
    ("text", "digits"),
    [
        ("quatro sete três oitenta oito dois", "4738082"),
        ("dê um telefonema", None),
        ("faça um telefonema cento e um zero um dezenove", "1010119"),
        ("cinco um um dois mil", "5112000"),
        ("trezentos mil", "3001000"),
        ("vinte e um trinta e um cinquenta e um um", None),
        ("cinco um um dez e nove vinte", None),
        ("três meia meia um vinte trinta um", "36612031"),
        ("onze nove oito sete meia cinco quarenta e três vinte e um", "11987654321"),
        ("zero vinte e um trinta e quatro cinquenta dois mil", "02134502000"),
        ("zero oitocentos setecentos e vinte e dois dez dez", "08007221010"),
        ("", None),
    ],
)
def test_numbers(text, digits):
    assert meaning(text.split()) == (digits and {"digits": digits, "collect": False})
    assert machine("task").accepts(text.split()) == (len(digits or "") == 7)


def test_spoken_numbers_come_back_as_their_digits():
    rng = random.Random(0)
    for _ in range(1500):
        digits = rng.choice(["F##", "F###", "9####", "AAF###", "AA9####", "0800###"]) + "####"
        pools = {"F": "23456789", "A": "123456789", "#": "0000123456789"}
        digits = "".join(rng.choice(pools.get(mark, mark)) for mark in digits)
        words = spoken(digits, rng, meia=True)
        assert meaning(words) == {"digits": digits, "collect": False}, words


@pytest.mark.parametrize(("name", "lengths"), [("task", {7}), ("modern", set(range(7, 13)))])
def test_every_sentence_has_a_meaning_and_survives_post_processing(name, lengths):
    rng = random.Random(0)
    sentences = [random_sentence(machine(name), rng) for _ in range(700)]
    assert {len(meaning(words)["digits"]) for words in sentences} == lengths
    assert all(post_process(words) == list(range(len(words))) for words in sentences)


def test_the_cover_has_the_word_pairs_of_the_machine():
    task = machine("task")
    cover = covering_sentences(task)
    assert all(task.accepts(words) for words in cover)
    assert word_pairs(cover) == word_pairs_of(task)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ligar ligar para dois dois um um", "ligar para dois dois um um"),
        ("quero um um um telefonema para um cinco", "quero um telefonema para um cinco"),
        ("ligar um para cinco", "ligar para cinco"),
        ("eu desejo quero ligar cinco", "eu desejo ligar cinco"),
        ("preciso do telefonar cinco", "preciso telefonar cinco"),
        ("quero dois ligar para cinco a seis sete", "quero ligar para cinco seis sete"),
        ("ligue e vinte e e um e", "ligue vinte e um"),
        ("", ""),
    ],
)
def test_post_process(text, expected):
    words = text.split()
    assert [words[index] for index in post_process(words)] == expected.split()


def test_post_process_keeps_the_better_word_of_a_class():
    assert post_process(["desejo", "quero", "ligar", "dez"], [-2, -1, -1, -1]) == [1, 2, 3]


@pytest.mark.parametrize("name", MACHINES)
def test_the_script_covers_every_word_and_repeats_no_sentence(name):
    texts = script(name, 600, 80, 150)
    everything = list(itertools.chain(*texts.values()))
    assert [len(split) for split in texts.values()] == [600, 80, 150]
    assert len(set(everything)) == 830
    assert all(machine(name).accepts(text.split()) for text in everything)
    assert all(meaning(text.split()) for text in texts["dev"] + texts["test"])
    uses = Counter(" ".join(texts["train"]).split())
    assert min(uses[word] for word in machine(name).words) >= 5


def test_a_small_corpus(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path))
    small = corpus("task", 3, 1, 1, train_voices=2, dev_voices=1, test_voices=1)
    assert [len(small.train), len(small.dev), len(small.test)] == [3, 1, 1]
    assert len({u.speaker for u in small.train + small.dev + small.test}) == 4
    assert soundfile.info(small.test[0].path).samplerate == 11_025


def test_an_unknown_machine_is_refused():
    with pytest.raises(AsrError, match="generic, task, modern"):
        machine("paper")
