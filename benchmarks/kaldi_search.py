"""Search alone against kaldi-decoder's FasterDecoder: the same graph, scores and beam.

    python benchmarks/kaldi_search.py RUN

RUN is a run of experiment=falabrasil_gmm model.context.cross_word=false. The graph is a bigram of
its training transcripts, in which each dev word also stands once alone. The scores are those of 30
dev recordings. The last line is JSON.
"""

import json
import sys
import time

import kaldi_decoder
import kaldifst
import numpy as np
import torch

import asr
from asr.data.corpora import falabrasil
from asr.decoding.beam_search import BeamSearch
from asr.decoding.continuous import Language, OnePass
from asr.decoding.search_graph import SearchGraph
from asr.hmm.compiled import NONE
from asr.models.scoring import score_chunks
from asr.scoring.error_rates import Result, score
from asr.text.lm.bigram_graph import bigram_graph
from asr.text.lm.estimation import estimate

BEAMS, MAX_ACTIVE = (200.0, 300.0), 2**31 - 1


def as_fst(graph: SearchGraph) -> kaldifst.StdVectorFst:
    fst = kaldifst.StdVectorFst()
    for _ in graph.units:
        fst.add_state()
    sources = np.arange(len(graph.units)).repeat(np.diff(graph.first[::2]))
    labels = np.where(graph.target > graph.end, graph.units[graph.target] + 1, 0)
    columns = sources, labels, graph.word + 1, -graph.weight, graph.target
    for source, *arc in zip(*(column.tolist() for column in columns), strict=True):
        fst.add_arc(source, kaldifst.StdArc(*arc))
    fst.start = 0
    fst.set_final(graph.end, 0.0)
    return fst


def ours(graph: SearchGraph, scores: np.ndarray, beam: float) -> list[int]:
    """Like Kaldi's, it gives the best token's words if none reached the end."""
    search = BeamSearch(graph, beam, MAX_ACTIVE)
    search.advance(scores)
    path = search.finished() or search.best()
    return path.words[path.words != NONE].tolist() if path else []


def theirs(decoder: kaldi_decoder.FasterDecoder, scores: np.ndarray) -> list[int]:
    decoder.decode(kaldi_decoder.DecodableCtc(scores))
    return [n - 1 for n in kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]]


@torch.no_grad()
def main(run: str) -> None:
    torch.set_num_threads(1)
    model, corpus = asr.load(run), falabrasil()
    hmms, alone = model.hmms, sorted({(word,) for u in corpus.dev for word in u.words})
    language = Language.of(bigram_graph(estimate([u.words for u in corpus.train] + alone)))
    graph = OnePass(language, lm_scale=15.0).searched(hmms)
    fst = kaldifst.StdConstFst(as_fst(graph))
    frames = model.front_end.frames_of([model.front_end.read(u) for u in corpus.dev[:30]])
    scores = [np.concatenate(list(score_chunks(model.acoustic, part))) for part in frames]
    ours(graph, scores[0], BEAMS[0])

    def wer(sentences: list[list[int]]) -> float:
        texts = (" ".join(hmms.words[word] for word in words) for words in sentences)
        pairs = zip(corpus.dev, texts, strict=False)
        return round(score([Result("", u.text, text) for u, text in pairs]).wer, 2)

    results = {}
    for beam in BEAMS:
        options = kaldi_decoder.FasterDecoderOptions(beam, MAX_ACTIVE)
        decoder, seconds, found = kaldi_decoder.FasterDecoder(fst, options), np.zeros(2), []
        for part in scores:  # in turns, so that both meet the same load
            start = time.process_time()
            own = ours(graph, part, beam)
            middle = time.process_time()
            words = theirs(decoder, part)
            seconds += middle - start, time.process_time() - middle
            found.append((own, words))
        results[beam] = {
            "asr_seconds": round(seconds[0], 3),
            "kaldi_seconds": round(seconds[1], 3),
            "speedup": round(seconds[1] / seconds[0], 2),
            "same_words": f"{sum(own == words for own, words in found)} of {len(found)}",
            "asr_wer": wer([own for own, _ in found]),
            "kaldi_wer": wer([words for _, words in found]),
        }
    print(json.dumps({"states": len(graph.units), "arcs": len(graph.target), "beams": results}))


if __name__ == "__main__":
    main(sys.argv[1])
