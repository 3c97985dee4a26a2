import itertools
import math
import random
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from asr.errors import AsrError
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.jsgf import parse_jsgf, read_jsgf

LENGTH = 4


def joined(firsts, seconds):
    return {a + b for a in firsts for b in seconds if len(a + b) <= LENGTH}


def repeated(sentences):
    result = {()}
    for _ in range(LENGTH):
        result |= joined(result, sentences)
    return result


def random_expansion(rng, depth, below, tails):
    """Its text, and a function from the sentences of each rule to its own."""
    if depth == 0:
        leaf = rng.choice([*"abcabc", "<NULL>", "<VOID>", *below, *tails, *tails])
        fixed = {"<NULL>": {()}, "<VOID>": set()} | {word: {(word,)} for word in "abc"}
        return leaf, lambda rules: fixed.get(leaf, rules[leaf])
    kind = rng.choice("  ||?*+")
    x, left = random_expansion(rng, rng.randrange(depth), below, tails if kind in "|?" else [])
    y, right = random_expansion(rng, depth - 1, below, tails)
    return {
        " ": (f"({x} {y})", lambda r: joined(left(r), right(r))),
        "|": (f"({x} | {y})", lambda r: left(r) | right(r)),
        "?": (f"[{x}]", lambda r: left(r) | {()}),
        "*": (f"{x}*", lambda r: repeated(left(r))),
        "+": (f"{x}+ {{tag}}", lambda r: joined(left(r), repeated(left(r)))),
    }[kind]


def random_grammar(seed):
    rng = random.Random(seed)
    rules = {
        "<x>": random_expansion(rng, 3, [], ["<x>"]),
        "<y>": random_expansion(rng, 3, ["<x>"], ["<y>", "<z>"]),
        "<z>": random_expansion(rng, 4, ["<x>"], ["<y>", "<z>"]),
    }
    sentences, previous = defaultdict(set), None
    while previous != dict(sentences):
        previous = dict(sentences)
        sentences.update({name: derive(sentences) for name, (_, derive) in rules.items()})
    text = f"<x> = {rules['<x>'][0]}; public <y> = {rules['<y>'][0]};"
    text += f"public <z> = {rules['<z>'][0]}; public <w> = c c;"
    return text, sentences["<y>"] | sentences["<z>"] | {("c", "c")}


def probabilities(text, length=3):
    graph = parse_jsgf(text)
    return {" ".join(s): math.exp(graph.log_probability(s)) for s in graph.sentences(length)}


def test_random_grammars_give_exactly_their_sentences_in_a_tidy_graph():
    for seed in range(300):
        text, expected = random_grammar(seed)
        graph = parse_jsgf(text)

        assert list(graph.sentences(LENGTH)) == sorted(expected), text
        assert graph.useful_arcs == graph.arcs
        order, totals = TopologicalSorter(), defaultdict(float)
        for arc in graph.arcs:
            totals[arc.source] += math.exp(arc.log_probability)
            if arc.word is None:
                order.add(arc.target, arc.source)
        order.prepare()  # raises on a cycle
        for node, score in graph.finals.items():
            totals[node] += math.exp(score)
        assert list(totals.values()) == pytest.approx([1] * len(totals))


def test_covering_sentences_of_random_grammars_are_accepted_and_have_every_pair():
    def pairs(sentences):
        return {pair for s in sentences if s for pair in itertools.pairwise(["^", *s, "$"])}

    for seed in range(100):
        text, short_sentences = random_grammar(seed)
        graph = parse_jsgf(text)
        cover = covering_sentences(graph, seed)

        assert all(graph.accepts(sentence) for sentence in cover), text
        assert pairs(cover) >= pairs(short_sentences) | pairs(graph.sentences(5)), text


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("/3/ a | /1.0f/ b | /0/ c", {"a": 0.75, "b": 0.25}),
        ("/1e1/ a [b] | /30/ a", {"a": 0.875, "a b": 0.125}),
        ("a | <VOID> b | a | c", {"a": 2 / 3, "c": 1 / 3}),
        ("a+", {"a": 1 / 2, "a a": 1 / 4, "a a a": 1 / 8}),
        ("a [<s>]", {"a": 1 / 2, "a a": 1 / 4, "a a a": 1 / 8}),
        ("[a]*", {"": 2 / 3, "a": 2 / 9, "a a": 2 / 27, "a a a": 2 / 81}),
        ("/1e30/ <s> | /1/ a", {"a": 1}),
        ('"São Paulo" | “a;b” | "\\"" ""', {"São Paulo": 1 / 3, "a;b": 1 / 3, '"': 1 / 3}),
        ("public grammar import", {"public grammar import": 1}),
        ("d'água/* x */km/h {a='\\}'}{c} 1,5// y\n", {"d'água km/h 1,5": 1}),
        ("na\u0303o", {"não": 1}),
    ],
)
def test_probabilities(body, expected):
    assert probabilities(f"public <s> = {body};") == pytest.approx(expected)


def test_equivalent_nodes_are_merged():
    graph = parse_jsgf("public <s> = a <n> x | b <n> x | c (d | e)+ x; <n> = (d | e)+;")
    assert sorted(word for word, _ in {(a.word, a.target) for a in graph.arcs if a.word}) == [
        *"abcdex"
    ]


def doubling(levels):
    rules = [f"<r{n + 1}> = <r{n}> <r{n}>;" for n in range(levels)]
    return f"public <s> = <r{levels}>; <r0> = a;" + "".join(rules)


def test_long_and_deeply_bracketed_grammars_compile():
    assert parse_jsgf(doubling(11)).accepts(["a"] * 2048)
    assert probabilities(f"public <s> = {'(' * 3000}a{')' * 3000};") == {"a": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("public <s> = a\n| <s> b;", "line 2: <s> has left or embedded recursion"),
        ("public <s> = a | x <t> y;\n<t> = <s>;", "line 2: .*<s> -> <t> -> <s>"),
        ("public <s> = a;\n\n<unused> = <t>;", "line 3: the rule <t> is not defined"),
        ("public <s> = a;\n<s> = b;", "line 2: <s> is already defined on line 1"),
        ("public <s> = a\npublic <t> = b;", "line 2: .*end with ';'"),
        ("\npublic <s> = (a | b;", "line 2: .*missing bracket"),
        ("\npublic <s> = a", "line 2: unexpected end of file"),
        ('\npublic <s> = "a;', "line 2: .*quote"),
        ("\ns = a;", "line 2: .*A rule looks like"),
        ("public <s> = /2/ a | b;", "line 1: .*every alternative"),
        ("public <s> = /-1/ a | /2/ b;", "line 1: /-1/ is not a weight"),
        ("public <s> = /0/ a;", "line 1: .*sum to 0"),
        ("import <g.*>; public <s> = a;", "line 1: .*not in a file"),
        ("<s> = a;", "no public rule"),
        ("", "no public rule"),
        ("public <s> = a <s>;", "no sentence"),
        ("public <s> = <NULL>;", "no sentence"),
        pytest.param(doubling(60), "<s> expands to over 200,000", id="huge"),
        pytest.param(doubling(600), "over 500 rules deep", id="deep"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(AsrError, match=f"^my.jsgf.*{message}"):
        parse_jsgf(text, "my.jsgf")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "windows-1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    text = "#JSGF V1.0 ISO8859-1 pt;\r\ngrammar a.b;\r\npublic <opção> = não; // fim"
    (tmp_path / "g.jsgf").write_bytes(text.encode(encoding))
    assert read_jsgf(tmp_path / "g.jsgf").words == ["não"]


def test_another_declared_code_page_is_not_garbled(tmp_path):
    (tmp_path / "g.jsgf").write_bytes("#JSGF V1.0 ISO8859-5;public <s> = да;".encode("iso8859-5"))
    with pytest.raises(AsrError, match="ISO8859-5"):
        read_jsgf(tmp_path / "g.jsgf")


def test_imports(tmp_path):
    (tmp_path / "one.gram").write_text("grammar org.one; public <n> = <own>; <own> = a;")
    (tmp_path / "two.jsgf").write_text("import <main.*>; public <n> = b;")

    def read(text):
        (tmp_path / "main.jsgf").write_text(text)
        return list(read_jsgf(tmp_path / "main.jsgf").sentences(3))

    both = "import <org.one.*>; import <two.n>;"
    assert read(both + "public <s> = <one.n> <two.n> <own>; <own> = c;") == [("a", "b", "c")]
    for text, message in [
        (both + "public <s> = <n>;", "to choose"),
        ("import <one.own>;", "no such public rule"),
        ("import <three.*>;", "no three.jsgf"),
    ]:
        with pytest.raises(AsrError, match=message):
            read(text)
