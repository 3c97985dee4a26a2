"""Home Assistant's templates, against hassil's own sampler and matcher."""

import json
import random

import pytest
import yaml
from hassil import Intents, parse_sentence, recognize_best
from hassil.sample import sample_sentence

from asr.errors import AsrError, complaints
from asr.tasks.catalogue import grammar_from
from asr.text.grammar.lists import with_lists
from asr.text.grammar.paths import random_sentence
from asr.text.grammar.slots import understood

HOME = """
language: en
skip_words: [please, could you]
expansion_rules:
  flip: (flip|switch)
lists:
  name:
    values:
      - {in: Desk Lamp 2, out: light.desk, context: {domain: light}}
      - {in: "gate[s]", context: {domain: cover}}
  heat: {range: {from: 18, to: 20, fractions: halves}}
  less: {range: {from: 10, to: 30, step: 10, multiplier: -1}}
  note: {wildcard: true}
intents:
  Switch:
    data:
      - sentences: ["<flip> ([the] {name};on)"]
        requires_context: {domain: {value: [light], slot: kind}}
        slots: {state: true}
  Open:
    data:
      - sentences: ["[re]open {name}"]
        excludes_context: {domain: light}
  Heat:
    data:
      - sentences: ["heat to {heat}[°| degree[s]]", "dim by {less:step}%"]
      - sentences: ["wait {1..3:count}( |-)day[s] {when}"]
        lists: {when: {values: [{in: (now|at once), out: 0}]}}
  Note:
    data:
      - sentences: ["note {note}", "note {note} for {name}"]
"""


def grammar_of(*templates, **more):
    return yaml.dump(
        {"language": "en", "intents": {"A": {"data": [{"sentences": [*templates]}]}}} | more
    )


def random_template(draw, depth):
    if not depth:
        return draw.choice(["a", "b", "c ", " d", "e f"])
    forms = "{}{}", "{} {}", "({}|{})", "[{}]{}", "{} [{}]", " ({};{}) "
    return draw.choice(forms).format(*(random_template(draw, depth - 1) for _ in range(2)))


def test_random_templates_have_the_sentences_that_hassil_lists():
    draw = random.Random(0)
    for _ in range(150):
        template = random_template(draw, draw.randint(1, 3))
        expected = {tuple(text.split()) for text in sample_sentence(parse_sentence(template))}
        assert set(grammar_from(grammar_of(template)).sentences(99)) == expected, template


def test_hassil_finds_our_intent_and_slots_in_the_written_form():
    graph, draw = grammar_from(HOME), random.Random(0)
    rules, intents = json.loads(json.dumps(graph.rules)), Intents.from_dict(yaml.safe_load(HOME))
    for _ in range(300):
        said = " ".join(random_sentence(graph, draw)).replace("...", "buy tea")
        intent, slots, written = understood(said.split(), rules)
        found = recognize_best(written or said, intents, best_slot_name="name")
        theirs = {name: entity.value for name, entity in found.entities.items()}
        if "note" in theirs:  # hassil leaves some skip words in free text
            theirs["note"] = theirs["note"][: len("buy tea")]
        assert (intent, slots) == (found.intent.name, theirs), said


@pytest.mark.parametrize(
    ("said", "written"),
    [
        ("could you flip on the desk lamp two", "could you flip on the Desk Lamp 2"),
        ("heat please to nineteen point five degrees", "heat to 19.5 degrees"),
        ("dim by twenty percent", "dim by 20 %"),
        ("wait two days now", "wait 2 days now"),
        ("reopen gates", None),
    ],
)
def test_written_forms(said, written):
    graph = grammar_from(HOME)
    assert graph.accepts(said.split())
    assert understood(said.split(), graph.rules).written == written


def test_a_names_context_limits_its_sentences_unless_it_has_none():
    graph = grammar_from(HOME)
    assert not graph.accepts(["flip", "on", "gate"])
    assert not graph.accepts(["open", "desk", "lamp", "two"])
    assert with_lists(graph.rules, {"name": ["Gate"]}).accepts(["flip", "on", "gate"])


@pytest.fixture
def repository(tmp_path):
    files = {
        "lists/all.yaml": "lists: {hours: {range: {from: 1, to: 2}}}",
        "rules/pt-BR/verbs.yaml": "language: pt-BR\nexpansion_rules: {ligar: 'lig(a|ue)'}",
        "sentences/pt-BR/_common.yaml": "language: pt-BR\nresponses: {errors: {}}",
        "sentences/pt-BR/Ligar/nome.yaml": """language: pt-BR
data:
  - {sentences: ["<ligar> {name}"], name_domains: meus, response: default}
  - {sentences: ["luz por {hours} horas"], inferred_domain: light}""",
        "sentences/en/Go.yaml": grammar_of("go"),
        "intents.yaml": "Ligar: {slot_combinations: {nome: {name_domain_groups: {meus: [fan]}}}}",
        "house.yaml": """entities:
  - {name: Ar (sala), domain: fan, aliases: [vento]}
  - {name: Porta, domain: lock}
areas: [{name: Sala}]""",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("part", "language"),
    [
        ("", "pt-br"),
        ("", "pt"),
        ("sentences/pt-BR", None),
        ("sentences/pt-BR/Ligar/nome.yaml", "en"),
    ],
)
def test_the_repositorys_folders(repository, part, language):
    graph = grammar_from(repository / part, language, repository / "house.yaml")
    orders = {f"{verb} {name}" for verb in ("liga", "ligue") for name in ("ar sala", "vento")}
    hours = {f"luz por {number} horas" for number in ("um", "uma", "dois", "duas")}
    assert {" ".join(words) for words in graph.sentences(9)} == orders | hours
    assert understood(["liga", "vento"], graph.rules)[:2] == ("Ligar", {"name": "Ar (sala)"})
    slots = understood(["luz", "por", "duas", "horas"], graph.rules).slots
    assert slots == {"hours": 2, "domain": "light"}


def test_a_house_can_be_given_later(repository):
    with complaints() as told:
        graph = grammar_from(repository, "pt-br")
    assert told[0].endswith("given: name.")
    assert with_lists(graph.rules, {"name": ["rádio"], "floor": []}).accepts(["liga", "rádio"])
    assert grammar_from(repository).words == ["go"]
    with pytest.raises(AsrError, match=r"no sentences in 'uk'.*en, pt-BR"):
        grammar_from(repository, "uk")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("language: en\nlists: {a: {values: [b]}}", "has no sentences"),
        (grammar_of("go {far}"), "A: 'go {far}': the list 'far' is not defined"),
        (grammar_of("go <far>"), "the rule <far>, which is not defined"),
        (grammar_of("go (far"), "Check the brackets"),
        (grammar_of("go far)"), "Check the brackets"),
        (grammar_of("<a>", expansion_rules={"a": "go <a>"}), "a rule that uses itself"),
        (grammar_of("(a;b;c;d;e;f;g)"), "permutes over 6"),
        (grammar_of("(a|b)" * 20), "joins letters in over"),
        (grammar_of("auf 5 %", language="de"), "cannot be said in 'de'"),
        (grammar_of("go", intent={}), "'intent' is not understood"),
        (grammar_of("go").replace("sentences", "sentence"), "'sentence' is not understood"),
        (grammar_of("go", settings={"ignore_whitespace": True}), "ignore_whitespace"),
        (grammar_of(["go"]), "expected text"),
        ("intents:\n  A:\n    data:\n    - sentences:\n      - [a] b", "line 5: not valid YAML"),
        ("intents:\n  A: 2024-13-01", "not valid YAML or JSON: month must be"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_not_understood_is_named(text, cause):
    with pytest.raises(AsrError, match=cause):
        grammar_from(text)
