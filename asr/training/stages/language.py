"""Which sentences a decoder expects."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from asr.errors import AsrError
from asr.tasks.catalogue import grammar_named
from asr.text.grammar.arc_learning import learn_probabilities
from asr.text.grammar.word_graph import WordGraph
from asr.text.grammar.word_pairs import word_loop, word_pairs, word_pairs_of
from asr.text.lm.arpa import read_arpa
from asr.text.lm.building import build_lm
from asr.text.lm.classes import read_classes
from asr.text.lm.ngrams import NGrams
from asr.text.reading import read_text
from asr.text.tokens import is_event

Sentences = Sequence[tuple[str, ...]]


@dataclass(frozen=True)
class LanguageOptions:
    """Exactly as in conf/train.yaml, which explains them."""

    kind: Literal["ngram", "pairs", "loop"] = "ngram"
    grammar: str | None = None
    path: str | None = None
    learn: bool = False
    pairs_only: bool = False
    text: str | list[str] | None = None
    language: str | None = None
    order: int | None = None
    smoothing: str | None = None
    cutoffs: Sequence[int] = ()
    vocabulary: str | None = None
    vocabulary_size: int | None = None
    max_sentences: int | None = None
    classes: str | None = None

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in ("grammar", "path", "text")}
        if sum(map(bool, given.values())) > 1:
            both = " and ".join(f"lm.{name}" for name, value in given.items() if value)
            raise AsrError(f"{both} are all given. Set all but one to null.")
        for path in filter(None, (self.path, self.vocabulary, self.classes, *self.texts)):
            if not Path(path).exists():  # said now, and not after the training
                raise AsrError(f"The language model's file {path} does not exist.")
        if self.grammar:
            self.graph()  # likewise its mistakes
        if self.classes:
            if self.grammar or self.path or self.kind != "ngram":
                raise AsrError("lm.classes needs lm.kind=ngram, and no lm.grammar or lm.path.")
            read_classes(Path(self.classes))

    @property
    def texts(self) -> list[str]:
        return [self.text] if isinstance(self.text, str) else self.text or []

    @property
    def is_given(self) -> bool:
        return bool(self.grammar or self.path or self.text or self.classes)

    def graph(self, transcripts: Sentences = ()) -> WordGraph:
        """Of the grammar. Digits that the transcripts keep as words remain so."""
        known = {word for line in transcripts for word in line}
        return grammar_named(str(self.grammar), self.language, known=known)

    def model(self, transcripts: Sentences, held_out: Sentences = ()) -> NGrams | WordGraph:
        """`held_out` sentences are dropped from the text files."""
        if self.path:
            return read_arpa(Path(self.path))
        if self.grammar:
            graph = self.graph(transcripts)
            graph = word_pairs_of(graph) if self.pairs_only else graph
            said = [tuple(word for word in line if not is_event(word)) for line in transcripts]
            return learn_probabilities(graph, said) if self.learn else graph
        words = read_text(self.vocabulary).split() if self.vocabulary else []
        if self.kind == "loop":
            return word_loop(words or sorted({word for line in transcripts for word in line}))
        if self.kind == "pairs":
            return word_pairs(transcripts)
        if words or self.vocabulary_size:  # whatever was recorded can be recognised
            words += [word for line in transcripts for word in line]
        return build_lm(
            [Path(path) for path in self.texts],
            order=self.order or (3 if self.text else 2),
            smoothing=self.smoothing or ("kneser_ney" if self.text else "witten_bell"),
            cutoffs=self.cutoffs,
            language=self.language,
            vocabulary=words,
            vocabulary_size=self.vocabulary_size,
            sentences=transcripts,
            excluded=held_out if self.text else (),
            max_sentences=self.max_sentences,
            classes=read_classes(Path(self.classes)) if self.classes else None,
        )
