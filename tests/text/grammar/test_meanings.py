"""Numbers, free text, substitutions and lists, in each format that has them."""

import json
import math

import pytest

from asr.errors import AsrError, complaints
from asr.tasks.catalogue import grammar_from
from asr.text.grammar.lists import with_lists
from asr.text.grammar.slots import understood

CALL = "public <call> = call $person {who};"


def heard(graph, said):
    """With the rules as a model's folder gives them back."""
    assert graph.accepts(said.split())
    return understood(said.split(), json.loads(json.dumps(graph.rules)))


def sentences(graph):
    return {" ".join(words) for words in graph.sentences(8)}


@pytest.mark.parametrize(
    ("body", "said", "value", "written"),
    [
        ("to (0..100) {n}", "to a hundred", 100, "to 100"),
        ("(-5..5) {n}", "minus three", -3, "-3"),
        ("(18..22,0.5) {n}", "twenty point five", 20.5, "20.5"),
        ("(0.0..1.0) {n}", "zero point three", 0.3, "0.3"),
        ("(0..2,0.125) {n}", "one point one two five", 1.125, "1.125"),
        ("channel (5 | 21) {n}", "channel twenty one", 21, "channel 21"),
        ("agent 007 {n}", "agent zero zero seven", "007", "agent 007"),
        ("(one:1 | two:2) {n}", "two", 2, "2"),
        ("(a dozen):12 {n} eggs:", "a dozen eggs", 12, "12"),
        ("den:(living room){n}", "den", "living room", "living room"),
        ("den {n:study}", "den", "study", "study"),
        ("(one:1){n!float}", "one", 1.0, "1"),
        ("(yes:true | no:false)!bool {n}", "no", False, "false"),
        ("(NINE {9}) {n}", "NINE", 9, "9"),
        ("EIGHT {n=8}", "EIGHT", 8, "8"),
        ("dim {n=10} it", "dim it", 10, None),
        ("ten {n\\='10'}", "ten", "10", None),
        ("plus {n=+}", "plus", "+", None),
        ("at 10:30 {n}", "at 10:30", "10:30", None),
    ],
)
def test_values_and_written_forms(body, said, value, written):
    found = heard(grammar_from(f"public <s> = {body};", "en"), said)
    assert found == ("s", {"n": value}, written)
    assert type(found.slots["n"]) is type(value)


def test_a_range_has_just_its_numbers_and_each_is_as_likely():
    graph = grammar_from("public <s> = (0..4,2) horas;", "pt-br")
    chances = {s: math.exp(graph.log_probability([s, "horas"])) for s in ("zero", "dois", "duas")}
    assert sentences(graph) == {f"{n} horas" for n in ("zero", "dois", "duas", "quatro")}
    assert chances == pytest.approx({"zero": 1 / 3, "dois": 1 / 6, "duas": 1 / 6})
    assert len(grammar_from("public <s> = (0..999);").arcs) < 150


@pytest.mark.parametrize(
    ("language", "known", "expected"),
    [(None, (), "3"), ("es", ["3"], "3"), ("es", (), "tres"), ("letters", (), "drei")],
)
def test_digits_are_said_unless_they_are_a_models_own_words(language, known, expected):
    graph = grammar_from("#JSGF V1.0 UTF-8 de; public <s> = 3;", language, known=known)
    assert graph.words == [expected]


@pytest.mark.parametrize(
    "source", [["go 2"], "go (1..3)\n", ["go 1..3"], "$n = 1..3; ( go $n )", "[Go]\ngo (1..3)"]
)
def test_numbers_in_other_formats(source):
    assert heard(grammar_from(source, "en"), "go two").written == "go 2"


def test_free_text_takes_only_what_no_other_word_can():
    graph = grammar_from(
        "public <any> = add (...){item}; public <shop> = add ...{item} to my list;"
        "public <milk> = add milk to my list;"
    )
    assert heard(graph, "add ... to my list") == ("shop", {"item": "..."}, None)
    for said, intent, slots in [
        ("add oat milk to my list", "shop", {"item": "oat milk"}),
        ("add milk to my list", "milk", {}),
        ("add to my list", "any", {"item": "to my list"}),
        ("add", None, {}),
    ]:
        assert understood(said.split(), graph.rules)[:2] == (intent, slots)
    assert sentences(grammar_from(["say ... now", "wait..."])) == {"say ... now", "wait"}


@pytest.mark.parametrize(
    "text",
    [
        '["go left", "stop", "[unk]"]',
        "[unk]\ngo left\nstop\n",
        "# keywords\ngo left /1e-20/\nstop/1.0/\n",
        "- go left\n- stop\n",
        "; mine\n[Go]\nside = left\ngo <side>  # a comment\n\n[Stop]\nstop\n",
    ],
)
def test_the_content_tells_the_format(tmp_path, text):
    (tmp_path / "grammar").write_text(text)
    assert sentences(grammar_from(tmp_path / "grammar")) == {"go left", "stop"}


def test_rhasspys_profile(tmp_path):
    (tmp_path / "slots").mkdir()
    (tmp_path / "slots/rooms").write_text("hall\n(den | study):office\n")
    (tmp_path / "sentences.ini").write_text(
        "[Lamp]\nstate = (on | off){state}\n\\[the] ($rooms){room} lamp <state>\n"
        "[Fan]\nfan <Lamp.state>\nfan to (1..3){speed!int}\n"
    )
    graph = grammar_from(tmp_path / "sentences.ini")
    lamp = "Lamp", {"room": "office", "state": "on"}, "the office lamp on"
    assert heard(graph, "the den lamp on") == lamp
    assert heard(graph, "fan off") == ("Fan", {"state": "off"}, None)
    assert heard(graph, "fan to two") == ("Fan", {"speed": 2}, "fan to 2")


@pytest.mark.parametrize(
    ("name", "file", "text"),
    [
        ("person", "a.txt", "Ana\n\n# friends\nRoom 2 ✅\n"),
        ("person", "a.json", '["Ana", {"in": "Room 2", "out": 2}]'),
        ("person", "a.yaml", "values: [Ana, Room 2]"),
        ("person", "a.yaml", "lists: {person: {values: [Ana, Room 2]}, other: {wildcard: true}}"),
        ("", "a.yaml", "language: en\nperson: [Ana, Room 2]"),
    ],
)
def test_lists_come_from_files(tmp_path, name, file, text):
    (tmp_path / file).write_text(text, "utf-8")
    graph = grammar_from(CALL, "en", {name: tmp_path / file})
    assert sentences(graph) == {"call Ana", "call Room two"}


def test_lists_are_replaced_from_the_stored_rules_alone():
    graph = grammar_from(CALL + "public <go> = go $place;", "en", {"person": ["Ana"], "place": [1]})
    stored = json.dumps(graph.rules)
    changed = with_lists(rules := json.loads(stored), {"person": [{"in": "mum", "out": 7}]})
    assert sentences(changed) == {"call mum", "go one"}
    assert heard(changed, "call mum").slots == {"who": 7}
    assert sentences(with_lists(changed.rules, {"place": []})) == {"call mum"}
    assert json.dumps(rules) == stored


def test_a_files_unused_lists_are_named(tmp_path):
    (tmp_path / "lists.yaml").write_text("person: [Ana]\npeople: [Rui]")
    with complaints() as told:
        grammar_from(CALL, "en", tmp_path / "lists.yaml")
    assert told[0].endswith("does not use people.")


def test_rules_of_older_models_have_repeats_that_end_with_themselves():
    more = ["choice", [1, -0.7], [0, -0.7]]
    items = [["sequence"], ["sequence", 2, 4], ["tag", 3, "n", None, False], ["word", "5"], more]
    rules = {"items": items, "intents": {"s": 1}}
    assert understood(["5", "5"], rules) == ("s", {"n": ["5", "5"]}, None)
    with pytest.raises(AsrError, match="no lists"):
        with_lists(rules, {"n": ["6"]})


@pytest.mark.parametrize(
    ("source", "lists", "cause"),
    [
        (CALL, None, "line 1: the list 'person' is not defined"),
        (CALL, {"persons": ["Ana"]}, "does not use a list 'persons'. Its lists: person"),
        (CALL, {"person": []}, "These lists are empty: person"),
        (CALL, {"person": [{"in": "a", "output": 1}]}, "'output' is not understood"),
        (CALL, {"person": [True]}, "expected text, not True"),
        (CALL, {"person": ["(a)+"]}, "may hold no slot, list, repeat"),
        (CALL, {"person": ["(a | b) " * 40]}, "over 10,000 phrases"),
        (CALL, {"person": {"range": {"from": 1}}}, "a range needs numbers"),
        ("public <s> = a {out = rules.a;};", None, "the tag {out = rules.a;} is not understood"),
        ("public <s> = a {x=1; y=2};", None, "the tag .* is not understood"),
        ("public <s> = a!date;", None, "!date is not one of"),
        ("public <s> = (9..1);", None, "a range must rise"),
        ("public <s> = (0..1000000);", None, "over 20,000 numbers"),
        ("public <s> = (a..z);", None, "a..z is not understood"),
        ("#JSGF V1.0 UTF-8 xx; public <s> = (1..2);", None, "no rules to say 1 in 'xx'"),
        ("[A]\ngo\ngo <far>", None, "line 3: the rule <A.far> is not defined"),
        ("[A]\ngo\ngo (far", None, "line 3: .*missing bracket"),
        ("go /high/\nstop", None, "'go /high/' is not understood"),
        ('["go", ["stop"]]', None, "expected text"),
        ('<?xml version="1.0"?>\n<grammar/>', None, "SRGS"),
        (["a b c d"] * 60_000, None, "over 200,000 words"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_not_understood_is_named(source, lists, cause):
    with pytest.raises(AsrError, match=cause):
        grammar_from(source, None, lists)


@pytest.mark.parametrize(
    ("grammar", "lists"),
    [
        (["a,b,c,d,e,f,g,h,i,j,k"], None),
        (["101 102"], None),
        ("public <a> = $x;", {"x": ["a b c d"] * 3}),
        ("public <a> = $x;", {"x": ["(a | b) (c | d) (e | f)"]}),
    ],
)
def test_no_phrases_escape_the_limit(monkeypatch, grammar, lists):
    monkeypatch.setattr("asr.text.grammar.entries.MAX_WORDS", 10)
    with pytest.raises(AsrError, match="has over 10 words"):
        grammar_from(grammar, "en-us", lists)


def test_quotes_around_an_ini_value_are_not_part_of_it():
    graph = grammar_from('[Lamp]\nstate = "(on | off){state}"\n"turn <state>"\n')
    assert understood(["turn", "on"], graph.rules) == ("Lamp", {"state": "on"}, None)


def test_any_space_in_a_value_is_a_plain_one():
    graph = grammar_from("public <a> = $x {x};", None, {"x": ["living\xa0 room"]})
    assert understood(["living", "room"], graph.rules) == ("a", {"x": "living room"}, None)
