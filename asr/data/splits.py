"""Ways of dividing a corpus again."""

import hashlib
from collections import Counter, defaultdict
from dataclasses import replace

from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError

_MIN_SPEAKERS = 10  # with fewer, training cannot spare a whole speaker


def with_dev(corpus: Corpus, fraction: float = 0.1) -> Corpus:
    """Move about `fraction` of the training data to `dev`, unless there is a `dev` already.

    Every word keeps a training example, unless that leaves a corpus of sentences with hardly any.
    """
    if not isinstance(fraction, int | float) or not 0 <= fraction < 1:
        raise AsrError(f"The dev fraction must be at least 0 and below 1, not {fraction!r}.")
    if corpus.dev or fraction == 0:
        return corpus
    by_speaker = defaultdict(list)
    for utterance in dict.fromkeys(corpus.train):  # a repeated row must not land on both sides
        if utterance.words:
            by_speaker[utterance.speaker].append(utterance)
    dev = _whole_speakers(by_speaker, fraction) or _spread(by_speaker, fraction)
    spoken = [utterance for own in by_speaker.values() for utterance in own]
    are_sentences = len({u.text for u in spoken if len(u.words) > 1}) > len(spoken) / 2
    if are_sentences and len(dev) < fraction * len(spoken) / 4:
        dev = set(sorted(spoken, key=_shuffled_by_text)[: round(fraction * len(spoken))])
    return replace(
        corpus,
        train=[utterance for utterance in corpus.train if utterance not in dev],
        dev=[utterance for utterance in corpus.train if utterance in dev],
    )


def leave_out(corpus: Corpus, speaker: str | int) -> Corpus:
    """Train without `speaker`, and test on their test utterances, or all if they have none."""
    everything = corpus.train + corpus.dev + corpus.test
    speakers = sorted({utterance.speaker for utterance in everything} - {""})
    if isinstance(speaker, int) and str(speaker) not in speakers:
        # A config reads the speaker 007 as a number.
        speaker = next((s for s in speakers if s.isdecimal() and int(s) == speaker), speaker)
    name = str(speaker)
    if name not in speakers:
        known = f"Its speakers are {', '.join(speakers)}" if speakers else "It names no speakers"
        raise AsrError(f"The corpus {corpus.name} has no speaker {name!r}. {known}.")
    return replace(
        corpus,
        train=[u for u in corpus.train if u.speaker != name],
        dev=[u for u in corpus.dev if u.speaker != name],
        test=[u for u in corpus.test if u.speaker == name]
        or [u for u in everything if u.speaker == name],
    )


def k_fold(corpus: Corpus, folds: int, fold: int) -> Corpus:
    """Pool the training and test data, and test on part `fold` of `folds`, counted from 1.

    The takes of each transcript are dealt out evenly. `dev` stays apart, for tuning.
    """
    pooled = corpus.train + corpus.test
    dealt = sorted(
        dict.fromkeys(pooled),  # a repeated row must not land on both sides
        key=lambda u: (_draw(u.text), u.speaker, _shuffled_by_text(u)),
    )
    if not 2 <= folds <= len(dealt):
        raise AsrError(
            f"Cannot divide the {len(dealt)} utterances of {corpus.name} into {folds} folds: "
            "there must be two or more, and an utterance for each."
        )
    if not 1 <= fold <= folds:
        raise AsrError(f"There is no fold {fold}: the folds are numbered from 1 to {folds}.")
    test = set(dealt[fold - 1 :: folds])
    train = [u for u in pooled if u not in test]
    return replace(corpus, train=train, test=[u for u in dict.fromkeys(pooled) if u in test])


class _Holdout:
    """Collects utterances, refusing any that hold the last examples of a word."""

    def __init__(self, by_speaker: dict[str, list[Utterance]]) -> None:
        self.taken: set[Utterance] = set()
        self._left = Counter(w for group in by_speaker.values() for u in group for w in u.words)

    def take(self, utterances: list[Utterance]) -> bool:
        counts = Counter(word for utterance in utterances for word in utterance.words)
        if any(self._left[word] <= count for word, count in counts.items()):
            return False
        self._left.subtract(counts)
        self.taken.update(utterances)
        return True


def _whole_speakers(by_speaker: dict[str, list[Utterance]], fraction: float) -> set[Utterance]:
    speakers = sorted(by_speaker.keys() - {""}, key=_draw)
    if len(speakers) < _MIN_SPEAKERS:
        return set()
    holdout = _Holdout(by_speaker)
    wanted = max(1, round(fraction * len(speakers)))
    for speaker in speakers:
        if wanted and holdout.take(by_speaker[speaker]):
            wanted -= 1
    return holdout.taken


def _spread(by_speaker: dict[str, list[Utterance]], fraction: float) -> set[Utterance]:
    """Step evenly through each speaker's utterances, grouped by text, regardless of the others."""
    holdout = _Holdout(by_speaker)
    for speaker, utterances in sorted(by_speaker.items()):
        owed = _draw(speaker)
        for utterance in sorted(utterances, key=_shuffled_by_text):
            owed += fraction
            if owed >= 1 and holdout.take([utterance]):
                owed -= 1
    return holdout.taken


def _shuffled_by_text(utterance: Utterance) -> tuple[float, float]:
    # Not the absolute path, so that a corpus splits the same way wherever it is kept.
    name = utterance.listed_as or utterance.path.name
    return _draw(utterance.speaker, utterance.text), _draw(name, utterance.start)


def _draw(*key: object) -> float:
    """A number in [0, 1) that looks random and depends only on `key`."""
    digest = hashlib.sha256("\0".join(map(str, key)).encode()).digest()
    return int.from_bytes(digest[:6]) / 2**48
