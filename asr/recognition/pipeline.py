"""From a stretch of sound to its transcript.

    samples -> detector -> scorer -> search -> second pass -> confidence -> sentence

Every step after the scorer takes arrays, and this module imports no PyTorch.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Follower, Hypothesis, Span
from asr.decoding.spotting import SpottingGraph
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.timing import FRAME
from asr.errors import AsrError
from asr.media.detector import HOP, SPEECH
from asr.recognition.confidence import Calibrator, calibrate, is_sentence
from asr.recognition.levelling import levelled
from asr.recognition.pauses import Pauses
from asr.recognition.scorer import ScoredClip, Scorer
from asr.recognition.second_pass import SecondPass
from asr.recognition.segment import SHORT_PAUSE, Segment, Segmenter
from asr.recognition.sound import LONGEST, Sound
from asr.recognition.spotter import Spotter
from asr.recognition.times import tightened, timed
from asr.recognition.transcript import Transcript, Word
from asr.text.tokens import is_event

PAUSE = 0.5  # seconds
_WAKE_PAUSE, _EARLY = 0.2, 1.0
_HOPELESS = 0.002  # the confidence below which a piece of other talk has no second pass
_CLEAR = 0.5  # that of free words which are worth passing on
_PARAGRAPH = 12.0  # seconds
_MARGIN = 0.15  # seconds around a sentence that the second pass hears

# Gives what is left of the confidences of a sentence's words. Speech beside them counts against
# them, unless a second pass has heard all of the clip, and so has judged that already.
Weight = Callable[[list[Span], bool], float]


@dataclass(frozen=True)
class Pipeline:
    """
    Attributes:
        search: the best hypotheses first, and none if the clip is too short for any.
        understand: makes a transcript of words and their score, with what they mean.
        threshold: a result whose confidence is lower is rejected.
        calibration: without one, confidences are the search's own.
        clip_calibration: takes its place for a whole recording.
        second_pass: has a say in what the search is not sure of.
        heard: gives Whisper some samples. With it, a rejected sentence is given in its own words.
        spotting: gives the graph by which sentences are found. Without one, pauses end them.
        follow: starts a search for the words so far.
        is_isolated: whether the search chooses one word or phrase, and not a sentence.
        has_grammar: whether it chooses among a grammar's sentences.
        is_wake_word: whether more speech may follow at once.
        bandwidth: in Hz, of the training recordings.
        takes_any_sound: for speech, whatever the detector would say.
        blanks: the units of a CTC model that are no letters.
        longest: the seconds that are recognised at once.
        writes: whether its words are Whisper's, which gains from hearing several sentences.
        detector: an exported model's own graph of it.
    """

    scorer: Scorer
    search: Callable[[Any], list[Hypothesis]]
    understand: Callable[[list[Word], float], Transcript] = Transcript
    threshold: float = 0.0
    calibration: Calibrator | None = None
    clip_calibration: Calibrator | None = None
    second_pass: SecondPass | None = None
    heard: Callable[[ndarray], Heard | None] | None = None
    spotting: Callable[[], SpottingGraph] | None = None
    follow: Callable[[], Follower | None] = lambda: None
    is_isolated: bool = False
    has_grammar: bool = False
    is_wake_word: bool = False
    bandwidth: float | None = None
    takes_any_sound: bool = False
    blanks: Sequence[int] = ()
    longest: float = LONGEST
    writes: bool = False
    detector: bytes | None = field(default=None, repr=False)

    def sound(self, whole: ndarray | None = None) -> Sound:
        """An empty one to extend, or that of all a recording's (samples,)."""
        sound = Sound(self.scorer.sample_rate, self.takes_any_sound, self.detector)
        if whole is not None:
            sound.extend(whole, is_last=True)
        return sound

    def segmenter(self, start: float, pause: float | None, is_live: bool = True) -> Segmenter:
        if self.spotting:
            short = _WAKE_PAUSE if self.is_wake_word else SHORT_PAUSE
            return Spotter(start, pause or PAUSE, short, self.scorer, self.spotting())

        def guess(sound: Sound, segment: Segment) -> list[str]:
            return self.tried(sound, segment).text.split()

        usual = SHORT_PAUSE if self.is_isolated or self.is_wake_word else PAUSE
        shortest = _PARAGRAPH if self.writes and not (is_live or pause) else 0.0
        return Pauses(
            start, pause or usual, self.scorer, self.follow, guess, self.longest, shortest
        )

    def tried(self, sound: Sound, segment: Segment, offset: float = 0.0) -> Transcript:
        """As `recognise`, but a segment that is too short for any word simply has none."""
        try:
            return self.recognise(sound, segment, offset)
        except AsrError:
            return Transcript([])

    def recognise(
        self, sound: Sound, segment: Segment, offset: float = 0.0, name: str = ""
    ) -> Transcript:
        """`offset` is the time in its recording, here called `name`, at which the sound starts."""
        start, end, sentence, taken = segment
        start = max(start, taken)
        clip = sentence or self.scorer.clip(levelled(sound, start, end), start, name)

        def weight(words: list[Span], is_all_heard: bool) -> float:
            first, last = self._extent(words, clip, sound)
            # Only a grammar has sentences that must stand apart.
            before, after = (start, end) if self.spotting and not is_all_heard else (first, last)
            return is_sentence(sound, first, last, (before, last if self.is_wake_word else after))

        def around(words: list[Span]) -> ScoredClip:
            """With all that its speaker said in the same breath, which may change its meaning."""
            own = self._extent(words, clip, sound)
            first, last = own if self.is_wake_word else sound.phrase(*own)
            first = max(taken, first - _MARGIN)
            return self.scorer.window(sound.samples(first, min(end, last + _MARGIN)), first)

        found = self.decode(clip, name, offset, weight, around if sentence else None)
        if found.rejected and self.heard and (heard := self.heard(clip.samples)):
            begin = offset + clip.seconds(0)
            words = timed(heard.freely()[0].words, lambda frame: begin + frame * FRAME)
            free = Transcript(words, alternatives=found.alternatives, outside=True)
            if words and free.confidence * is_sentence(sound, start, end, (start, end)) >= _CLEAR:
                return free
        return found

    def _extent(self, words: list[Span], clip: ScoredClip, sound: Sound) -> tuple[float, float]:
        """When they start and end. CTC may give letters early, and then blanks for their sound."""
        start, end = clip.seconds(words[0].start), clip.seconds(last := words[-1].end)
        if not self.blanks:
            return start, end
        blanks = np.r_[np.isin(clip.scores[last:].argmax(1), self.blanks), False].argmin()
        reach = min(clip.seconds(last + int(blanks)), end + _EARLY)
        (spoken,) = np.nonzero(sound.speech(end, reach) >= SPEECH)
        return start, end + HOP * max(spoken, default=0)

    def hypotheses(self, clip: ScoredClip) -> list[Hypothesis]:
        """The best first, with the search's own confidences."""
        found = self.search(clip)
        for each in found:
            each.words = [word for word in each.words if not is_event(word.label)]
            if self.is_wake_word and not self.spotting:  # the command that follows it
                each.words = [word for word in each.words if not word.is_free]
        return found

    def decode(
        self,
        clip: ScoredClip,
        name: str,
        offset: float = 0.0,
        weight: Weight = lambda words, is_all_heard: 1.0,
        around: Callable[[list[Span]], ScoredClip] | None = None,
    ) -> Transcript:
        """
        Args:
            around: gives the clip of a sentence that was found among other sound.
        """
        if not (found := self.hypotheses(clip)):
            if self.threshold and not self.is_isolated:
                return Transcript([])  # whatever was said, it was none of the sentences
            raise AsrError(f"{name} is too short: no word fits in it.")
        lattice = found[0].lattice and found[0].lattice.timed(lambda at: offset + clip.seconds(at))
        if calibration := (self.clip_calibration if clip.is_whole else None) or self.calibration:
            calibrate(found, calibration, self.is_isolated)
        is_all_heard = False
        if second := self.second_pass:
            if _is_worth_asking(second, clip, found, weight):
                near = around(found[0].words) if around else None
                found = replace(second, calibration=self.calibration)(clip, found, near)
                is_all_heard = not (near or second.only_ranks)
            found = found[: second.n_best]
        ranked = []
        for each in found:
            if words := timed(each.words, lambda frame: offset + clip.seconds(frame)):
                left = float(weight(each.words, is_all_heard))
                if self.writes and not self.blanks and all(word.phones for word in words):
                    start = offset + clip.start
                    words = tightened(words, clip.samples, self.scorer.sample_rate, start)
                words = [replace(word, confidence=left * word.confidence) for word in words]
            ranked.append(self.understand(words, each.score))
        if ranked[0].words and ranked[0].confidence < self.threshold:
            ranked.insert(0, self.understand([], found[0].score))
        return replace(ranked[0], alternatives=ranked[1:], lattice=lattice)


def _is_worth_asking(
    second: SecondPass, clip: ScoredClip, found: list[Hypothesis], weight: Weight
) -> bool:
    words = found[0].words
    left = weight(words, False) if words else 1.0
    is_hopeless = left * max((word.confidence for word in words), default=0) < _HOPELESS
    return (clip.is_whole or not is_hopeless) and second.is_needed(clip, found, left)
