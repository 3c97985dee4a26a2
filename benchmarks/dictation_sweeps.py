"""The large-vocabulary paper's sweeps, on the falabrasil test set.

    python benchmarks/dictation_sweeps.py [acoustic] [language] [search] [converters]

Each changes one thing in experiment=falabrasil_gmm. Nothing is chosen by them: the search keeps
one setting, found on dev data. Times are one thread's CPU, from features to words.
"""

import sys
import time
from dataclasses import replace

import torch
from hydra import compose, initialize_config_dir

from asr.decoding.converters import DtwConverter, OneStageConverter, count_bigrams
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.isolated import IsolatedWords
from asr.recognition.recognizer import Recognizer
from asr.runs import command
from asr.runs.corpus import load_corpus
from asr.runs.evaluation import evaluate
from asr.training.run import Run
from asr.training.settings import build
from asr.training.stages.context import tie_triphones
from asr.training.stages.mixtures import grow_mixtures
from asr.training.stages.phones import recognise_phones

SEARCH = {"lm_scale": 18.0, "beam": 270.0}
CONTEXTS = {"none": None, "word-internal": False, "cross-word": True}


class Sweeps:
    def __init__(self) -> None:
        with initialize_config_dir(str(command.CONF), version_base="1.3"):
            config = compose("train", ["experiment=falabrasil_gmm"])
        self.corpus, self.lm = load_corpus(config.data), build(config.lm, "lm")
        front_end = build(config.features, "features", sample_rate=16_000)
        self.run, self.monophones = Run(), Recognizer(front_end, IsolatedWords())
        self.run.train = self.run.examples(front_end, self.corpus.train)
        self.run.dev = self.run.examples(front_end, self.corpus.dev)
        for name in ("topology", "start", "warm_up"):
            stage = build(config.model[name], name, _partial_=True)
            self.monophones = stage(self.monophones, self.run)
        self.units = config.model.context.units
        self.best: Recognizer | None = None

    def ngrams(self, **changes: object):
        held_out = [u.words for u in self.corpus.dev + self.corpus.test]
        return replace(self.lm, **changes).model([u.words for u in self.corpus.train], held_out)

    def searching(self, model: Recognizer, ngrams, **search: object) -> Recognizer:
        hmms, lm, _ = search_lm(ngrams, model.hmms)
        return model.replace(hmms=hmms, decoder=Dictation(lm, **SEARCH | search))

    def row(self, model: Recognizer, *labels: object, count: int | None = None) -> None:
        evaluate(model, self.corpus.test[:1], self.run.journal)  # builds the network
        start = time.process_time()
        found = evaluate(model, self.corpus.test[:count], self.run.journal).metrics()
        speed = (time.process_time() - start) / found["audio_seconds"]
        print("", *labels, f"{found['wer']:.2f}", f"{speed:.4f}", "", sep=" | ", flush=True)

    def tied(self, cross_word: bool) -> Recognizer:
        return tie_triphones(self.monophones, self.run, self.units, cross_word=cross_word)

    def model(self) -> Recognizer:
        self.best = self.best or grow_mixtures(self.tied(True), self.run, 16)
        return self.best

    def acoustic(self) -> None:
        ngrams = self.ngrams()
        for name, cross_word in reversed(CONTEXTS.items()):  # last, as growing changes monophones
            model = self.monophones if cross_word is None else self.tied(cross_word)
            for size in (1, 4, 8, 16):
                model = grow_mixtures(model, self.run, size) if size > 1 else model
                self.row(self.searching(model, ngrams), name, size)
            self.best = self.best or model

    def language(self) -> None:
        for sentences in (1000, 50_000, None):
            for order in (1, 2, 3, 4) if sentences is None else (2, 3):
                ngrams = self.ngrams(order=order, max_sentences=sentences, cutoffs=())
                self.row(self.searching(self.model(), ngrams), sentences or "all", order)
        for size in (12_500, 30_000, 60_000):
            self.row(self.searching(self.model(), self.ngrams(vocabulary_size=size)), size)
        ngrams = self.ngrams(vocabulary_size=60_000, vocabulary=None)
        unknown = [word not in ngrams.ids for u in self.corpus.test for word in u.words]
        label = f"60000, open: {100 * sum(unknown) / len(unknown):.1f}% of the words are missing"
        self.row(self.searching(self.model(), ngrams), label)

    def search(self) -> None:
        model = self.searching(self.model(), self.ngrams())
        changes = [{"beam": beam} for beam in (130.0, 170.0, 216.0, 270.0, 340.0)]
        changes += [{"max_active": 300}, {"word_beam": 1.0}, {"look_ahead": False}, {"tree": False}]
        for change in changes:
            self.row(model.with_search(**change), change)

    def converters(self) -> None:
        self.row(recognise_phones(self.model(), self.run, order=3), "phones, trigram")
        phones = recognise_phones(self.model(), self.run)
        self.row(phones, "phones, free loop")
        # Closed lists, as in Tevah (2006). The bigram has seen only the training sentences.
        counted = [u.words for u in self.corpus.train]
        for count in (25, 100):
            texts = [u.text for u in self.corpus.test[:count]]
            hmms = phones.hmms.with_words(words := " ".join(texts).split())
            lexicon = {word: hmms.lexicon[word] for word in words}
            for name, converter in {
                "dtw": DtwConverter(texts, lexicon),
                "one_stage": OneStageConverter(lexicon),
                "with bigram": OneStageConverter(lexicon, count_bigrams(counted, lexicon), 0.2),
            }.items():
                model = phones.replace(
                    hmms=hmms, decoder=phones.decoder.replace(converter=converter)
                )
                self.row(model, name, f"{len(lexicon)} words", count=count)


def main(tables: list[str]) -> None:
    command.quieten()
    command.reuse_memory()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    sweeps = Sweeps()
    for table in tables or ["acoustic", "language", "search", "converters"]:
        print(f"\n## {table}: the last columns are the WER in percent and the real-time factor\n")
        getattr(sweeps, table)()


if __name__ == "__main__":
    main(sys.argv[1:])
