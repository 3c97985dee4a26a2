import ast
import json
import math
import operator
import random
import unicodedata
from collections import Counter
from dataclasses import replace

import pytest
from num2words import num2words

import asr
from asr.data.readers.manifest import write_manifest
from asr.runs import pipeline
from asr.runs.corpus import load_corpus
from asr.tasks.calculator import machine, meaning
from asr.tasks.calculator.corpus import corpus, script
from asr.text.grammar.paths import random_sentence

OPEN, CLOSE = "abrir parênteses", "fechar parênteses"


def unaccented(text):
    return unicodedata.normalize("NFD", text).encode("ascii", "ignore").decode()


@pytest.mark.parametrize(
    ("text", "expression", "value"),
    [
        ("dois mais três vezes quatro", "2 + 3 * 4", 14),
        ("dez menos três menos dois", "10 - 3 - 2", 5),
        (f"{OPEN} dois mais três {CLOSE} ao quadrado", "(2 + 3)^2", 25),
        ("zero vírgula um mais zero vírgula dois", "0.1 + 0.2", 0.3),
        ("três vírgula zero zero vinte e cinco", "3.0025", 3.0025),
        ("um a dividir por três vezes três menos um", "1 / 3 * 3 - 1", 0),
        ("raiz quadrada de nove mais sete", "sqrt(9) + 7", 10),
        (f"raiz cúbica de {OPEN} um menos nove {CLOSE}", "cbrt((1 - 9))", -2),
        ("raiz índice menos dois de quatro", "root(-2, 4)", 0.5),
        ("raiz índice vinte um", "root(20, 1)", 1),
        ("logaritmo base dez mil", "log(10, 1000)", 3),
        ("logaritmo de inverso de cem", "log10(inverse(100))", -2),
        ("dois elevado a menos dois", "2^-2", 0.25),
        ("dez elevado a noventa e nove mais um", "10^99 + 1", 10**99 + 1),
        ("nove vezes raiz apaga tudo cinco", "5", 5),
        ("dois mais apaga última vezes três", "2 * 3", 6),
        ("dois mais cento e vinte vírgula um apaga última três", "2 + 3", 5),
        ("dois mais vinte e apaga última três", "2 + 3", 5),
        ("dois a dividir apaga última mais três", "2 + 3", 5),
        ("dois mais três apaga última apaga última ao cubo", "2^3", 8),
        ("raiz quadrada de apaga última oito", "8", 8),
        ("dois igual a apaga última mais um", "2 + 1", 3),
    ],
)
def test_sentences_and_their_values(text, expression, value):
    text += " igual a"
    assert machine("full").accepts(text.split())
    for spelling in (text, unaccented(text).upper(), unicodedata.normalize("NFD", text)):
        found = meaning(spelling.split())
        assert found == {"expression": expression, "value": value, "error": None}
        assert type(found["value"]) is type(value)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("um a dividir por zero", "division_by_zero"),
        ("zero elevado a menos um", "division_by_zero"),
        (f"inverso de {OPEN} inverso de três vezes três menos um {CLOSE}", "division_by_zero"),
        (f"raiz quadrada de {OPEN} um menos dois {CLOSE}", "undefined"),
        ("logaritmo de zero", "undefined"),
        ("logaritmo base um de dois", "undefined"),
        ("raiz índice zero de dois", "undefined"),
        ("zero elevado a zero", "undefined"),
        ("dez elevado a cem", "too_large"),
        (f"{OPEN} nove elevado a cem milhões {CLOSE} elevado a cem milhões", "too_large"),
        ("nove elevado a menos cem milhões", "too_small"),
        ("dois mais igual a", "malformed"),
        (f"{OPEN} dois", "malformed"),
        ("vinte mais apaga última três", "malformed"),
        (f"{OPEN} " * 100, "malformed"),
        ("um mais " * 100 + "um", "too_long"),
        ("dois mais três apaga tudo", None),
    ],
)
def test_no_value_has_a_named_cause(text, error):
    found = meaning(text.split())
    assert (found["value"], found["error"]) == (None, error)


def test_other_words_have_no_meaning():
    assert meaning([]) is meaning(["dois", "gatos"]) is None


def test_numbers_agree_with_num2words():
    rng = random.Random(0)
    for number in [*range(130), *(rng.randrange(10 ** rng.randint(3, 9)) for _ in range(300))]:
        words = num2words(number, lang="pt").replace(",", "").split()
        assert machine("plain").accepts(words)
        assert meaning(words)["value"] == number


def by_python(node):
    """The value of a syntax tree, in floats."""
    if isinstance(node, ast.Constant):
        return float(node.value)
    if isinstance(node, ast.UnaryOp):
        return -by_python(node.operand)
    if isinstance(node, ast.BinOp):
        name = {"Mult": "mul", "Div": "truediv"}.get(kind := type(node.op).__name__, kind.lower())
        return getattr(operator, name)(by_python(node.left), by_python(node.right))
    return {
        "sqrt": math.sqrt,
        "cbrt": math.cbrt,
        "log10": math.log10,
        "inverse": lambda x: 1 / x,
        "log": lambda base, x: math.log(x, base),
        "root": lambda index, x: math.copysign(abs(x) ** (1 / index), x),
    }[node.func.id](*map(by_python, node.args))


def test_the_grammars_sentences_have_the_values_that_python_gives():
    rng, compared = random.Random(0), 0
    for _ in range(300):
        found = meaning(random_sentence(machine("plain"), rng))
        assert found["error"] != "malformed"
        if not found["error"]:
            tree = ast.parse(found["expression"].replace("^", "**"), mode="eval").body
            assert found["value"] == pytest.approx(by_python(tree), rel=1e-6)
            compared += 1
    assert compared > 200


def test_any_row_of_words_has_a_meaning_that_json_can_hold():
    rng, words = random.Random(0), machine("full").words
    rows = [rng.choices(words, k=rng.randint(1, 8)) for _ in range(500)]
    rows += [random_sentence(machine("full"), rng) for _ in range(100)]
    for row in [*rows, ["inverso"] * 199 + ["dois"], ("um mais " * 99 + "um").split()]:
        found = json.loads(json.dumps(meaning(row), allow_nan=False))
        assert found["value"] is None or found["error"] is None


def test_brackets_nest_two_deep():
    nested = [(f"{OPEN} " * depth + "um" + f" {CLOSE}" * depth).split() for depth in (1, 2, 3)]
    assert [machine("full").accepts(words) for words in nested] == [True, True, False]
    assert not machine("full").accepts(["dois", "mais", "vezes", "três"])


def test_erasing_leaves_a_distribution_at_each_node():
    graph = machine("full")
    totals = Counter({node: math.exp(score) for node, score in graph.finals.items()})
    for arc in graph.arcs:
        totals[arc.source] += math.exp(arc.log_probability)
    assert list(totals.values()) == pytest.approx([1] * len(totals))


def test_the_script_is_grammatical_and_covers_every_word():
    texts = script(400, 20, 20)
    sentences = [text.split() for split in texts.values() for text in split]
    assert len({tuple(words) for words in sentences}) == 440
    assert all(machine("full").accepts(words) for words in sentences)
    assert all(meaning(words)["error"] != "malformed" for words in sentences)
    counts = Counter(word for text in texts["train"] for word in text.split())
    assert len(counts) == 68
    assert min(counts.values()) >= 20


def test_the_experiment_learns_from_a_manifest_without_accents(configure, tmp_path):
    own = corpus(None, 30, 0, 0, train_voices=1).train
    write_manifest(tmp_path / "train.csv", [replace(u, text=unaccented(u.text)) for u in own])
    quick = ["model.augment=null", "model.mixtures=null"]
    config = configure(
        "experiment=calculator",
        "data=manifest",
        f"data.root={tmp_path}",
        "data.dev_fraction=0",
        f"run_dir={tmp_path / 'run'}",
        *quick,
    )
    sizes = config.model.topology.states_by_word
    assert (sorted(sizes), sum(sizes.values())) == (machine("full").words, 1210)
    assert [u.text for u in load_corpus(config.data).train] == [u.text for u in own]

    pipeline.train(config)

    recognizer = asr.load(tmp_path / "run" / "model")
    assert len(recognizer.hmms.states_of("quatrocentos")) == 32
    for utterance in own[:3]:
        assert recognizer.transcribe(utterance.path).meaning == meaning(utterance.words)
