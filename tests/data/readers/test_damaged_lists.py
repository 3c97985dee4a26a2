"""A list with random damage is read or refused, and never gives a traceback."""

import random
from contextlib import suppress

import pytest

from asr.data.readers.layouts import read_utterances
from asr.errors import AsrError
from asr.formats.htk.config import read_config
from asr.formats.htk.lists import read_model_list
from asr.text.grammar.reading import read_grammar
from asr.text.pronunciation.lexicon import read_lexicon
from asr.text.pronunciation.questions import read_questions

CORPORA = [
    {
        "wav.scp": "r sox a.wav -t wav - |",
        "text": "u um",
        "segments": "u r 0.5 2",
        "utt2spk": "u s",
    },
    {"a.fileids": "s/a\ns/b 0 90 c", "a.transcription": "<s> um </s> (a)\ndois (c)"},
    {"a.scp": "s/a.wav a.mfc\nb.wav", "a.mlf": '#!MLF!#\n"*/a.lab"\n0 9 um -1\n.\n"b*.lab"\nx\n.'},
    {"a.scp": "a.wav", "prompts": "*/a um p\\351"},
    {"train.tsv": 'client_id\tpath\tsentence\ns\ta.mp3\t"um"'},
]
FILES = [
    (read_grammar, "$a = b | c%d; /* e */ ( < $a > { f } [ g ] )"),
    (read_grammar, "base=10\nN=2 L=1\nI=0 W=a\nI=1 W=!NULL\nJ=0 S=0 E=1 l=-1.5"),
    (read_config, 'HPARM: A = 1.5e3 # b\nC = "d"'),
    (read_model_list, 'a-b+c "d"\nd'),
    (read_lexicon, 'a b\t0.5 c d\n"e" [f]\tg sp'),
    (read_questions, 'QS "a" {b-*,"*+c"}'),
]


def damaged(text, rng):
    characters = list(text)
    for _ in range(rng.randint(1, 3)):
        place, length = rng.randrange(len(text)), rng.randrange(4)
        characters[place : place + length] = rng.choice(["", *"\n\t \"'\\/.*=,;-09é()[]|"])
    return "".join(characters)


@pytest.mark.parametrize("files", CORPORA, ids=lambda files: list(files)[-1])
def test_corpora(tmp_path, files):
    rng, outcomes = random.Random(0), []
    for victim in [None, *rng.choices(list(files), k=60)]:
        for name, text in files.items():
            (tmp_path / name).write_text(damaged(text, rng) if name == victim else text, "utf-8")
        with suppress(AsrError):
            outcomes.append(read_utterances(tmp_path))
    assert outcomes[0][0].words[0] == "um"
    assert 1 < len(outcomes) < 61


@pytest.mark.parametrize(("read", "text"), FILES)
def test_single_files(tmp_path, read, text):
    rng, accepted = random.Random(0), 0
    for _ in range(150):
        (tmp_path / "file").write_text(damaged(text, rng), "utf-8")
        with suppress(AsrError):
            accepted += bool(read(tmp_path / "file"))
    assert 0 < accepted < 150
