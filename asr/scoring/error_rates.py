"""Word alignment, and the error counts that follow from it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest

from rapidfuzz.distance import Levenshtein

from asr.errors import AsrError
from asr.scoring.intervals import error_rate_interval
from asr.text.tokens import bare_words, is_event
from asr.text.unspaced import characters

# (reference word, hypothesis word); None on the left is an insertion, on the right a deletion.
WordPair = tuple[str | None, str | None]


@dataclass(frozen=True)
class Result:
    """What was said in one recording, and what was recognised."""

    path: str
    reference: str
    hypothesis: str
    speaker: str = field(default="", compare=False)
    confidences: Sequence[float] = field(default=(), compare=False)  # of the hypothesis's words

    @cached_property
    def pairs(self) -> list[WordPair]:
        return align_words(self.reference, self.hypothesis)

    @property
    def errors(self) -> int:
        return sum(said != heard for said, heard in self.pairs)


@dataclass(frozen=True)
class Score:
    """Totals over a set of recordings."""

    wer: float  # percent; insertions can take it past 100
    words: int  # in the references
    substitutions: int
    deletions: int
    insertions: int
    utterances: int
    sentence_accuracy: float  # percent of utterances with no error
    interval: tuple[float, float]  # 95% confidence in `wer`, percent


def align_words(reference: str, hypothesis: str) -> list[WordPair]:
    """Pair the words of two texts with the fewest edits, without case, punctuation or noises.

    In Chinese and Japanese, each character counts as a word.
    """
    said, heard = _words(reference), _words(hypothesis)
    pairs: list[WordPair] = []
    for edit in Levenshtein.opcodes(said, heard):
        left, right = said[edit.src_start : edit.src_end], heard[edit.dest_start : edit.dest_end]
        pairs.extend(zip_longest(left, right))
    return pairs


def right_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[bool]:
    """Whether each word of the hypothesis is right, in all its parts."""
    parts = [_words(word) or ["_"] for word in hypothesis]
    pairs = align_words(" ".join(reference), " ".join(part for own in parts for part in own))
    marks = (said == heard for said, heard in pairs if heard is not None)
    return [False not in [*islice(marks, len(own))] for own in parts]


def confusions(results: Iterable[Result]) -> Counter[WordPair]:
    """Count every aligned pair of words, the correct ones included."""
    return Counter(pair for result in results for pair in result.pairs)


def score(results: Iterable[Result]) -> Score:
    """Pool the errors of all results. Raises AsrError if no reference has a word."""
    results = list(results)
    alignments = [result.pairs for result in results]
    words = [sum(said is not None for said, _ in pairs) for pairs in alignments]
    errors = [result.errors for result in results]
    if not any(words):
        raise AsrError(
            f"Cannot measure a word error rate: the {len(words)} references hold no words. "
            "Check that the recordings have transcripts."
        )
    deletions = sum(heard is None for pairs in alignments for _, heard in pairs)
    insertions = sum(said is None for pairs in alignments for said, _ in pairs)
    low, high = error_rate_interval(errors, words)
    return Score(
        wer=100 * (sum(errors) / sum(words)),
        words=sum(words),
        substitutions=sum(errors) - deletions - insertions,
        deletions=deletions,
        insertions=insertions,
        utterances=len(alignments),
        sentence_accuracy=100 * errors.count(0) / len(alignments),
        interval=(100 * low, 100 * high),
    )


def by_speaker(results: Iterable[Result]) -> dict[str, Score]:
    """The worst first. Recordings with no speaker are left out."""
    groups = defaultdict(list)
    for result in results:
        if result.speaker and _words(result.reference):
            groups[result.speaker].append(result)
    scores = ((speaker, score(own)) for speaker, own in groups.items())
    return dict(sorted(scores, key=lambda item: -item[1].wer))


def outside(results: Iterable[Result], vocabulary: Iterable[str]) -> dict[str, int]:
    """How often each word was said that the recogniser cannot give, the commonest first."""
    known = {*_words(" ".join(vocabulary))}
    said = (word for result in results for word in _words(result.reference))
    return dict(Counter(word for word in said if word not in known).most_common())


def _words(text: str) -> list[str]:
    # Not casefold, which would merge different words such as "Maße" and "Masse".
    return characters(word for word in bare_words(text.lower()) if not is_event(word))
