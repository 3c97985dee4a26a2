import itertools

import numpy as np

from asr.decoding import kept_graphs
from asr.hmm import compiler
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.text.grammar.word_graph import WordArc, WordGraph


def test_a_large_grammar_is_compiled_once_until_anything_changes(monkeypatch, tmp_path):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path))
    lexicon = {"".join(own): [[*own]] for own in itertools.product("ab", repeat=9)}
    hmms = HmmSet(lexicon, [SILENCE, "a", "b"], [1] * 3, left_to_right([1] * 3))
    words = WordGraph([WordArc(0, 1, word) for word in lexicon], {1: 0.0})
    compile_graph, calls = compiler.compile_graph, []
    monkeypatch.setattr(compiler, "compile_graph", lambda *a: calls.append(a) or compile_graph(*a))
    cases = [
        (words, hmms),
        (WordGraph(words.arcs, {1: -1.0}), hmms),
        (words, hmms.replace(lexicon=lexicon | {"a" * 9: [["b"]]})),
        (words, hmms.replace(tying=np.array([0, 1, 1]).reshape(3, 1, 1, 1))),
        (words, hmms.replace(tying=np.array([0, 2, 1]).reshape(3, 1, 1, 1))),
    ]
    for case in cases * 2:
        np.testing.assert_equal([*kept_graphs.compiled(*case)], [*compile_graph(*case)])
    assert len(calls) == len(cases)
