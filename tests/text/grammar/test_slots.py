import json
import random

import pytest

from asr.tasks.catalogue import grammar_from
from asr.text.grammar.paths import random_sentence
from asr.text.grammar.slots import understood


@pytest.mark.parametrize(
    ("body", "said", "slots"),
    [
        ("a (small | large) {size} tea", "a large tea", {"size": "large"}),
        ("small {size=S} | (very large) {size=L}", "very large", {"size": "L"}),
        ("iced tea {drink}", "iced tea", {"drink": "tea"}),
        ("tea [with milk] {extra}", "tea", {}),
        ("tea (hot {heat} | <NULL> {heat=warm})", "tea", {"heat": "warm"}),
        ("(two {count} teas) {order}", "two teas", {"count": "two", "order": "two teas"}),
        ("(big {size=L} one) {size}", "big one", {"size": "L"}),
        ("((um | dois) {n})+", "dois um dois", {"n": ["dois", "um", "dois"]}),
        ("(um | dois)+ {n}", "dois um", {"n": "dois um"}),
        ("go {action} {known=yes}", "go", {"action": "go", "known": "yes"}),
        ("/1/ go {rare} | /9/ go {usual}", "go", {"usual": "go"}),
        ('"São Paulo" {cidade}', "São Paulo", {"cidade": "São Paulo"}),
        ("um {n} [<s>]", "um um", {"n": ["um", "um"]}),
        ("no tags", "no tags", None),
    ],
)
def test_slots(body, said, slots):
    rules = json.loads(json.dumps(grammar_from(f"public <s> = {body};").rules))
    assert understood(said.split(), rules) == ("s", slots, None)


def test_the_intent_is_the_public_rule():
    rules = grammar_from(
        "public <on> = start <x>; public <off> = stop <x>; <x> = fan {what};"
    ).rules
    assert understood(["stop", "fan"], rules) == ("off", {"what": "fan"}, None)
    assert understood(["fan"], rules) == (None, {}, None)


def test_the_rules_and_the_graph_accept_the_same_sentences():
    draw = random.Random(0)

    def expansion(depth):
        forms = "{} {}", "({} | {})", "[{}]", "({})*", "({})+", "({}) {{t}}"
        if not depth:
            return draw.choice("abc")
        return draw.choice(forms).format(expansion(depth - 1), expansion(depth - 1))

    for _ in range(60):
        graph = grammar_from(f"public <s> = {expansion(3)};")
        others = [draw.choices("abc", k=draw.randint(1, 4)) for _ in range(10)]
        for words in filter(None, [random_sentence(graph, draw)[:12], *others]):
            assert bool(understood(words, graph.rules).intent) == graph.accepts(words)


def test_phrases_come_from_a_list_or_a_file(tmp_path):
    (tmp_path / "phrases.txt").write_text("zoom in\n\nZoom out!\n")
    for source in (["zoom in", "Zoom out!"], tmp_path / "phrases.txt"):
        graph = grammar_from(source)
        assert graph.accepts(["zoom", "in"])
        assert graph.accepts(["Zoom", "out"])
        assert not graph.accepts(["zoom"])
