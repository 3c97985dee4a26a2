"""Forced alignment of real recordings, which hold more and less than their transcripts.

A lenient search finds which words a window of sound holds, and where other sound lies. The words
between such gaps are then aligned strictly. The next window starts after the last of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import ndarray

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.decoding.continuous import forced
from asr.decoding.finding import Found, find_words
from asr.decoding.hypothesis import probes
from asr.decoding.whisper.decoder import WhisperSearch
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.readings import Reader
from asr.decoding.whisper.timing import FRAME
from asr.decoding.whisper.writing import Writing
from asr.errors import AsrError
from asr.features.framing import Clip, Framing
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.hmm.speller import Speller
from asr.media.activity import loud_blocks
from asr.media.audio import audio_blocks
from asr.models.scoring import Acoustic, score_chunks
from asr.recognition.assembly import Parts
from asr.recognition.times import tightened, timed, widened
from asr.recognition.transcript import Stretch, Transcript, Word
from asr.text.grammar.word_graph import WordGraph

_WINDOW, _UNSETTLED, _OVERLAP = 55.0, 3.0, 10.0  # seconds; at its end; after finding nothing
_WORDS, _REACH = 300, 25  # that are looked for in a window; that may be left out in a row
_WORDS_IF_LOST = 2500
_ANCHOR = 8  # words in a row, which are no chance match
_CHOICES = 20  # of the last words in a window, after one of which it is cut
_LONG_PAUSE = 2.0  # seconds


def aligned(parts: Parts, utterance: Utterance, words: list[str], strict: bool) -> Transcript:
    if not words:
        raise AsrError(f"Cannot align {utterance}. Its transcript is empty.")
    if isinstance(parts.decoder, WhisperSearch):
        return _by_attention(utterance, words, parts.front_end, parts.decoder)
    hmms, acoustic = parts.hmm_parts()
    try:
        hmms = hmms.with_words(words)
    except AsrError as error:
        raise AsrError(f"Cannot align {utterance}. {error}") from error
    usual = getattr(parts.decoder, "usual_misfit", 0.1)
    aligner = Aligner(utterance, parts.front_end, hmms, acoustic, usual)
    return aligner.strictly(words) if strict else aligner.leniently(words)


class Aligner:
    """The `hmms` have all of the utterance's words."""

    def __init__(
        self,
        utterance: Utterance,
        front_end: Framing,
        hmms: HmmSet,
        acoustic: Acoustic,
        usual_misfit: float,
    ) -> None:
        self.utterance, self.front_end, self.hmms = utterance, front_end, hmms
        self.acoustic, self.usual_misfit = acoustic, usual_misfit

    def strictly(self, words: Sequence[str]) -> Transcript:
        clip = self.front_end.read(self.utterance)
        return self._aligned(words, self._scores(clip), 0, clip)

    def _scores(self, clip: Clip) -> ndarray:
        return np.concatenate([*score_chunks(self.acoustic, self.front_end.frames_of([clip])[0])])

    def _aligned(self, words: Sequence[str], scores: ndarray, first: int, clip: Clip) -> Transcript:
        """From (frames, units) that begin at the clip's frame `first`."""
        front_end, hmms = self.front_end, self.hmms
        if not (found := forced(words, self.usual_misfit).search([scores].copy, hmms)):
            raise self._mismatch(words, f"{len(scores)} frames")
        own = timed(
            found[0].words,
            lambda frame: clip.start + front_end.seconds(first + frame, len(clip.samples)),
        )
        samples, rate = np.asarray(clip.samples), front_end.sample_rate
        if hmms.blank is not None and not front_end.watches:
            begin, end = (
                round(rate * front_end.seconds(frame, len(samples)))
                for frame in (first, first + len(scores))
            )
            own = widened(own, samples[begin:end], rate, clip.start + begin / rate)
        elif hmms.speller and not front_end.watches:
            own = tightened(own, samples, rate, clip.start)
        if hmms.speller:
            own = [_with_stress(word, hmms.speller) for word in own]
        return Transcript(own, found[0].score)

    def _mismatch(self, words: Sequence[str], what: str) -> AsrError:
        return AsrError(
            f"Cannot align {self.utterance}: its {len(words)} words do not fit its {what}. "
            "Check that the transcript belongs to this recording, and the model to such voices."
        )

    def leniently(self, words: Sequence[str]) -> Transcript:
        sound = _Sound(self.utterance, self.front_end)
        heard, others, score, done = dict[int, Word](), list[float](), 0.0, 0
        while done < len(words) and (clip := sound.window()):
            scores = self._scores(clip)
            found = self._found(
                words[done:], self._without_loud_silence(scores, clip), sound.is_last
            )
            found, cut = self._settled(found, len(scores), sound.is_last)
            for places, start, end in _runs(found, cut):
                own = self._aligned(
                    [words[done + p] for p in places], scores[start:end], start, clip
                )
                heard |= {
                    done + place: word for place, word in zip(places, own.words, strict=False)
                }
                score += own.score
            others += [clip.start + self.front_end.seconds(sum(gap) / 2) for gap in found.gaps]
            done += int(found.places[-1]) + 1 if len(found.places) else 0
            if sound.is_last and (cut == len(scores) or not len(found.places)):
                break
            sound.drop_until(clip.start + cut * self.front_end.hop)
        if not heard:
            raise self._mismatch(words, "sound")
        skipped = _skipped([*heard.values()], others, self.utterance.start, sound.end())
        return Transcript([*_with_missing(words, heard)], score, skipped=skipped)

    def _without_loud_silence(self, scores: ndarray, clip: Clip) -> ndarray:
        """The silence's model is broad, and may suit a stranger's speech better than its phones."""
        if self.hmms.blank is not None or self.front_end.watches:
            return scores
        loud = loud_blocks(clip.samples, self.front_end.step)[: len(scores)]
        scores, rows = scores.copy(), np.flatnonzero(loud)
        scores[rows[:, None], [*self.hmms.units_of(SILENCE)]] = np.median(
            scores[rows, probes(scores.shape[1])], 1, keepdims=True
        )
        return scores

    def _found(self, words: Sequence[str], scores: ndarray, is_last: bool) -> Found:
        """Look nearby first. If that explains little of the sound, look far ahead."""
        settings = scores, self.hmms, self.front_end.hop, self.usual_misfit
        near = find_words(words[:_WORDS], *settings, _REACH)
        near = near if is_last else _anchored(near)
        unexplained = sum(end - start for start, end in near.gaps)
        if len(words) <= _REACH or unexplained <= (near.ends - near.starts).sum():
            return near
        far = _anchored(find_words(words[:_WORDS_IF_LOST], *settings, _WORDS_IF_LOST))
        return far if len(far.places) > len(near.places) else near

    def _settled(self, found: Found, frames: int, is_last: bool) -> tuple[Found, int]:
        """What is final, and the frame from which the sound is looked at again."""
        frames_in = self.front_end.frames_in
        if is_last:  # other sound at the end may yet be words from further on
            later = [gap for gap in found.gaps if len(found.ends) and gap[0] >= found.ends[-1]]
            return found, later[0][0] if later else frames
        count = int(found.ends.searchsorted(frames - frames_in(_UNSETTLED)))
        if not count:
            return _first(found, 0), max(frames - frames_in(_OVERLAP), frames // 2 + 1)
        pauses = (np.r_[found.starts[1:], frames] - found.ends)[:count]
        last = count - 1 - int(pauses[::-1][:_CHOICES].argmax())
        cut = int(found.ends[last] + min(pauses[last] // 2, frames_in(0.2)))
        kept = _first(found, last + 1)
        return kept._replace(gaps=[gap for gap in kept.gaps if gap[1] <= cut]), cut


def _with_stress(word: Word, speller: Speller) -> Word:
    names = speller.with_stress(word.word, [phone.phone for phone in word.phones])
    phones = (replace(phone, phone=name) for phone, name in zip(word.phones, names, strict=True))
    return replace(word, phones=(*phones,))


def _first(found: Found, count: int) -> Found:
    return Found(found.places[:count], found.starts[:count], found.ends[:count], found.gaps)


def _anchored(found: Found) -> Found:
    """Without the last words, if they follow an omission and are too few to be sure of."""
    jumps = np.flatnonzero(np.diff(found.places, prepend=-1) > 1).tolist()
    count = len(found.places)
    while jumps and count - jumps[-1] < _ANCHOR:
        count = jumps.pop()
    return _first(found, count)


def _runs(found: Found, frames: int) -> Iterator[tuple[list[int], int, int]]:
    """The places of the words between each two gaps, and the frames there."""
    for (_, start), (end, _) in pairwise([(0, 0), *found.gaps, (frames, frames)]):
        if places := found.places[(start <= found.starts) & (found.starts < end)].tolist():
            yield places, start, end


def _with_missing(words: Sequence[str], heard: dict[int, Word]) -> Iterator[Word]:
    time = next(iter(heard.values())).start
    for place, word in enumerate(words):
        yield heard.get(place) or Word(word, time, time, 0.0, missing=True)
        time = heard[place].end if place in heard else time


def _skipped(words: list[Word], others: list[float], start: float, end: float) -> list[Stretch]:
    """The stretches between words that are long, or hold one of the times of other sound."""
    pauses = zip([start, *(w.end for w in words)], [*(w.start for w in words), end], strict=True)
    return [
        Stretch(first, round(last, 4))
        for first, last in pauses
        if last - first >= _LONG_PAUSE or any(first <= time <= last for time in others)
    ]


class _Sound:
    """A recording, of which only the current window is in memory. A video is one window."""

    def __init__(self, utterance: Utterance, front_end: Framing) -> None:
        self.utterance, self.front_end, self.rate = utterance, front_end, front_end.sample_rate
        self.samples, self.first, self.is_last = np.empty(0, np.float32), 0, front_end.watches
        self.video = front_end.read(utterance) if front_end.watches else None
        span = self.rate, utterance.start, utterance.end
        self.blocks = iter(()) if self.video else audio_blocks(sound_file(utterance), *span)

    def window(self) -> Clip | None:
        if self.video:
            return None if self.first else self.video
        size = round(_WINDOW * self.rate)
        while len(self.samples) <= size and (block := next(self.blocks, None)) is not None:
            self.samples = np.r_[self.samples, block]
        self.is_last = len(self.samples) <= size
        if self.first and len(self.samples) < self.front_end.width:
            return None
        start = self.utterance.start + self.first / self.rate
        return self.front_end.clip_of(self.samples[:size], replace(self.utterance, start=start))

    def drop_until(self, seconds: float) -> None:
        count = max(1, round((seconds - self.utterance.start) * self.rate) - self.first)
        self.samples, self.first = self.samples[count:], self.first + count

    def end(self) -> float:
        if self.video:
            return self.video.start + len(self.video.samples) / self.rate
        rest = len(self.samples) + sum(map(len, self.blocks))
        return self.utterance.start + (self.first + rest) / self.rate


def _by_attention(
    utterance: Utterance, words: list[str], front_end: Framing, decoder: WhisperSearch
) -> Transcript:
    """Whisper gives rough times, no phones, and takes every word to be spoken."""
    clip, longest = front_end.read(utterance), decoder.whisper.seconds
    if len(clip.samples) > longest * front_end.sample_rate:
        raise AsrError(
            f"Cannot align {utterance}: Whisper hears at most {longest:g} s. "
            "A model of experiment=general or a CTC model aligns any length, and more exactly."
        )
    heard = Heard(decoder.whisper, np.asarray(clip.samples), decoder.code)
    writing = Writing(WordGraph.sentence(words), decoder.whisper.vocabulary, heard.language)
    for found, *_ in Reader(heard, writing).best():
        return Transcript(timed(found.words, lambda f: clip.start + f * FRAME), found.score)
    raise AsrError(f"Cannot align {utterance}. It is too short for its {len(words)} words.")
