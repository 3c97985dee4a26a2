"""Giving a lattice the probabilities of a larger n-gram model."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.search_lm import NO_HISTORY, Histories, SearchLm, backed_off
from asr.decoding.lattice import Lattice
from asr.hmm.compiled import NONE
from asr.support.compiled import kernel

_SILENCE = -2  # in place of an entry


def rescored(
    lattice: Lattice, lm: SearchLm, numbers: dict[str, int], favoured: Collection[str] = ()
) -> Lattice:
    """Each node is split by the histories that reach it.

    A word that the model lacks keeps its probability, and a `favoured` one does not lose by it.

    Args:
        numbers: of the words, as `lm` knows them.
    """
    links = lattice.links
    entries = [lm.entry_of.get(numbers.get(w, NONE), NONE) if w else _SILENCE for w in links.word]
    floors = np.where([word in favoured for word in links.word], links.language, -math.inf)
    columns = links.source, links.target, links.language, floors, np.array(entries)
    rows, source, target, language, nodes = _expanded(lm.histories, lm.start, *columns)
    own = links.at(rows)._replace(source=source, target=target, language=language)
    # A model may say "never", but the search has to give some sentence.
    own = own._replace(language=np.maximum(own.language, -99 * math.log(10)))
    return replace(lattice, times=lattice.times[nodes], links=own.at(target.argsort(kind="stable")))


@kernel
def _expanded(
    lm: Histories,
    start: int,
    source: ndarray,
    target: ndarray,
    language: ndarray,
    floors: ndarray,
    entries: ndarray,
) -> tuple[ndarray, ndarray, ndarray, ndarray, ndarray]:
    """The new links' old rows, sources, targets and log probabilities, and the nodes' old ones."""
    last = target[-1]
    nodes, histories, first = [0], [np.int64(start)], np.ones(last + 2, np.int64)
    first[0], rows, sources, targets, logs = 0, [0][:0], [0][:0], [0][:0], [0.0][:0]
    for link in range(len(source)):
        for node in range(first[source[link]], first[source[link] + 1]):
            history, entry, log = histories[node], entries[link], language[link]
            if target[link] == last:
                history, log = np.int64(NO_HISTORY), lm.log_finals[history]
            elif entry == NONE:
                history = np.int64(NO_HISTORY)
            elif entry != _SILENCE:
                gram, paid = backed_off(lm, history, entry)
                gram = entry if gram == NONE else gram
                history, log = lm.successors[gram], paid + lm.log_probabilities[gram]
            reached = first[target[link]]
            while reached < len(nodes) and histories[reached] != history:
                reached += 1
            if reached == len(nodes):
                nodes.append(target[link])
                histories.append(history)
            rows.append(link)
            sources.append(node)
            targets.append(reached)
            logs.append(max(log, floors[link]))
        first[target[link] + 1] = len(nodes)
    return np.array(rows), np.array(sources), np.array(targets), np.array(logs), np.array(nodes)
