"""A bigram model as a word graph."""

import math

from asr.errors import AsrError
from asr.text.grammar.word_graph import WordArc, WordGraph
from asr.text.lm.ngrams import END, MARKERS, START, NGrams

_START_NODE, _UNIGRAM_NODE = 0, 1


def bigram_graph(model: NGrams) -> WordGraph:
    """A node for each word, and an arc for each unigram, bigram and back-off weight.

    The price of linear size is that a listed bigram can also be reached by backing off. That
    changes a best path's score only where backing off is likelier, as it never is in an
    interpolated model.
    """
    order = max(n for n, level in enumerate(model.levels, 1) if len(level.word_ids))
    if order > 2:
        raise AsrError(
            f"This language model has {order}-grams, but a word graph holds only unigrams and "
            "bigrams. Use a model of order 1 or 2."
        )
    spoken = [word for word in model.words if word not in MARKERS]
    nodes = {word: node for node, word in enumerate(spoken, _UNIGRAM_NODE + 1)}
    arcs = [WordArc(_UNIGRAM_NODE, nodes[w], w, model.log_probability(w)) for w in spoken]
    finals = {}
    for history, node in ({START: _START_NODE} | nodes).items():
        log_backoff, bigrams = _after(model, history)
        arcs.append(WordArc(node, _UNIGRAM_NODE, None, log_backoff))
        arcs += [WordArc(node, nodes[word], word, p) for word, p in bigrams if word in nodes]
        # A model without </s> has no opinion on where sentences end.
        finals[node] = model.log_probability(END, [history]) if END in model.ids else 0.0
    return WordGraph(
        [arc for arc in arcs if arc.log_probability > -math.inf],
        {node: log_end for node, log_end in finals.items() if log_end > -math.inf},
    )


def _after(model: NGrams, history: str) -> tuple[float, list[tuple[str, float]]]:
    """A word's log back-off weight, and the words listed after it with their log probabilities."""
    if model.order == 1 or history not in model.ids:
        return 0.0, []
    unigrams, bigrams, index = model.levels[0], model.levels[1], model.ids[history]
    listed = slice(*unigrams.children[index : index + 2])
    words = [model.words[word_id] for word_id in bigrams.word_ids[listed]]
    log_probabilities = bigrams.log_probabilities[listed].tolist()
    return float(unigrams.log_backoffs[index]), list(zip(words, log_probabilities, strict=True))
