"""Large compiled grammars are kept on disk, so that a later start need not compile them."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import safetensors.numpy

from asr.errors import AsrError
from asr.hmm import compiler
from asr.hmm.compiled import Compiled
from asr.hmm.hmm_set import HmmSet
from asr.support import cache
from asr.support.files import stamp
from asr.support.parts import arrays_of, describe
from asr.text.grammar.word_graph import WordGraph

_LEAST_ARCS = 500  # of words; fewer are compiled as quickly as they are read


def compiled(words: WordGraph, hmms: HmmSet) -> Compiled:
    """As `compile_graph`. A transcript that is aligned will hardly come again, and is not kept."""
    if len(words.arcs) < _LEAST_ARCS or words.only_sentence():
        return compiler.compile_graph(words, hmms)
    parts = words.arcs, [*words.finals.items()], describe(hmms), stamp(Path(compiler.__file__))
    digest = hashlib.sha256(json.dumps(parts).encode())
    for array in arrays_of(hmms).values():
        digest.update(array.tobytes())
    name = f"{digest.hexdigest()[:32]}.safetensors"
    if found := cache.read("graphs", name, _read):
        return found
    graph = compiler.compile_graph(words, hmms)
    with suppress(AsrError), cache.writing("graphs", name) as scratch:  # it can do without
        scratch.write_bytes(safetensors.numpy.save(graph._asdict()))
    cache.prune()
    return graph


def _read(path: Path) -> Compiled:
    return Compiled(**safetensors.numpy.load(path.read_bytes()))
