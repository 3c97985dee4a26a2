import itertools
import math
import random
import re

import pytest

from asr.errors import AsrError
from asr.text.grammar.reading import read_grammar

NETWORK = """# a comment
VERSION=1.0
N=5 L=5
I=0 W=!NULL
I=1 W=p\\303\\251
I=2 W="mão"
I=3 W=SENT-END
I=4 t=0.00 W=<s>
J=0 S=4 E=0
J=1 S=0 E=1 l=-1.0
J=2 S=0 E=2 l=-2.0 a=-300.5
J=3 S=1 E=3
J=4 START=2 END=3 WORD=direita
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "grammar").write_text(text, encoding)
        return read_grammar(tmp_path / "grammar")

    return write_and_read


def sentences(graph, max_words=3):
    return {" ".join(words) for words in graph.sentences(max_words)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    "text",
    [
        "#JSGF V1.0;\npublic <a> = pé | mão direita;",
        "// (no header)\n<b> = pé; public <a> = <b> | mão direita;",
        "/* <a> = x; */ $lado = direita;\n( SENT-START ( pé | mão $lado ) SENT-END )",
        "( <s> (p\\303\\251 | mão%M direita) {sil} </s> )",
        NETWORK,
    ],
)
def test_the_content_tells_the_format(read, text, encoding):
    assert sentences(read(text, encoding)) == {"pé", "mão direita"}


@pytest.mark.parametrize(
    ("header", "expected"), [("", -2.0), ("base=10", -2 * math.log(10)), ("lmscale=9", -2.0)]
)
def test_a_network_keeps_its_scores(read, header, expected):
    graph = read(NETWORK.replace("VERSION=1.0", f"VERSION=1.0 {header}"))
    assert graph.log_probability(["mão", "direita"]) == pytest.approx(expected)


def nested_networks(depth):
    text = "SUBLAT=n0\nN=1 L=0\nI=0 W=a\n.\n"
    for level in range(depth):
        name = f"SUBLAT=n{level + 1}\n" if level < depth - 1 else ""
        text += f"{name}N=2 L=1\nI=0 L=n{level}\nI=1 L=n{level}\nJ=0 S=0 E=1\n.\n"
    return text


def test_sub_networks_are_written_out(read):
    assert sentences(read(nested_networks(2)), 5) == {"a a a a"}


def random_expression(rng, depth):
    """The same language for HParse and for `re`."""
    if depth == 0:
        return (rng.choice("abc"),) * 2
    (a, x), (b, y) = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    return rng.choice(
        [
            (f"{a} {b}", x + y),
            (f"({a} | {b})", f"({x}|{y})"),
            (f"[{a}] {b}", f"({x})?{y}"),
            (f"{{{a}}} {b}", f"({x})*{y}"),
            (f"< {a} >", f"({x})+"),
        ]
    )


@pytest.mark.parametrize("seed", range(20))
def test_hparse_accepts_what_a_regular_expression_does(read, seed):
    part, pattern = random_expression(random.Random(seed), 4)
    graph = read(f"$part = {part};\n($part [$part])")
    for words in (w for n in range(5) for w in itertools.product("abc", repeat=n)):
        assert graph.accepts(words) == bool(re.fullmatch(f"({pattern}){{1,2}}", "".join(words)))


@pytest.mark.parametrize("seed", range(10))
def test_a_network_scores_the_sum_over_its_paths(read, seed):
    rng = random.Random(seed)
    words = [rng.choice(["a", "b", "!NULL"]) for _ in range(5)] + ["a"]
    pairs = [
        (s, e) for s, e in itertools.combinations(range(6), 2) if e == s + 1 or rng.random() < 0.5
    ]
    links = {pair: -rng.random() for pair in pairs}
    lines = [f"I={i} W={word}" for i, word in enumerate(words)]
    lines += [f"J={j} S={s} E={e} l={links[s, e]}" for j, (s, e) in enumerate(links)]
    graph = read("\n".join([f"N=6 L={len(links)}", *rng.sample(lines, len(lines))]))
    expected = {}
    for inner in (c for n in range(5) for c in itertools.combinations(range(1, 5), n)):
        path = (0, *inner, 5)
        if score := math.exp(sum(links.get(pair, -math.inf) for pair in itertools.pairwise(path))):
            said = tuple(words[node] for node in path if words[node] != "!NULL")
            expected[said] = expected.get(said, 0) + score
    found = {said: math.exp(graph.log_probability(said)) for said in graph.sentences(6)}
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("( $a )", r"line 1: the variable \$a is not defined"),
        ("$a = x;\n$a = y; ($a)", "line 2: .* already defined"),
        ("$a = x;", "unexpected end of file"),
        ("$a = $a x; ($a)", "recursion"),
        ("(\n<< a-b+c >> )", "line 2: context-dependent loops"),
        ("( sil )", "no sentence with a word"),
        (NETWORK.replace("N=5", "N=999999999999"), "N=999999999999 is declared, but there are 5"),
        (NETWORK.replace("S=1 E=3", "S=1 E=9"), "node 9"),
        (NETWORK.replace("S=1 E=3", "S=0 E=3"), "one end node, and this has 2"),
        (NETWORK.replace("l=-1.0", "l=nan"), "line 10: l=nan"),
        (nested_networks(60), "expands to over 2,000,000"),
        (
            "$a0 = x;" + "".join(f"$a{n + 1} = $a{n} $a{n};" for n in range(60)) + "($a60)",
            "expands",
        ),
        ("$a0 = x;" + "".join(f"$a{n + 1} = $a{n};" for n in range(600)) + "($a600)", "nested"),
        ("(" * 100_000 + "a" + ")" * 100_000, "brackets are nested"),
        ("public <a> = " + "[" * 100_000 + "a" + "]" * 100_000 + ";", "brackets are nested"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_and_excesses_are_named(read, text, cause):
    with pytest.raises(AsrError, match=cause):
        read(text)
