"""Finding a grammar's sentences by the search itself, as other talk may leave no pause to cut at.

The search follows block-wise scores. When it holds a sentence to be over, that sound is scored
again as a whole, and the better scores have the last word. Times are in seconds.
"""

import numpy as np
from numpy import ndarray

from asr.decoding.beam_search import BeamSearch
from asr.decoding.spotting import Spotted, SpottingGraph
from asr.recognition.scorer import BlockScorer, ScoredClip, Scorer
from asr.recognition.segment import LEAD, SHORT_PAUSE, STEP, Segment
from asr.recognition.sound import LONGEST, Sound

_WAITING_BLOCK, _BLOCK = 1.0, 0.5  # that are scored at a time, outside a sentence and in one
_HESITATION = 2.0  # the longest pause in a sentence that is not complete
_PATIENCE = 0.6  # the longest further wait for a speaker who goes on
_MARGIN = 0.8  # before a sentence, in which its first words may have been missed
_LONGEST_SENTENCE = LONGEST - 2 * _HESITATION
_SLACK = 0.1  # on each side of a sentence, by which the decoder may move its edges
_BRIEF = 3.0  # speech between pauses that is recognised even if the filler won
_REMEMBERED = 3.0  # of a search that has found nothing, when it starts again


class Spotter:
    """
    Args:
        pause: ends a sentence that is complete but could go on.
        short_pause: ends one that cannot.
    """

    def __init__(
        self, start: float, pause: float, short_pause: float, scorer: Scorer, graph: SpottingGraph
    ) -> None:
        self._pauses, self._scorer, self._graph = (min(short_pause, pause), pause), scorer, graph
        self._done = self._due = self._looked = start
        self._search: _Search | None = None  # while there is speech
        self._open: Spotted | None = None
        self._has_found = False  # anything, since that speech began

    @property
    def begun(self) -> float | None:
        return self._search.seconds(self._open.start) if self._search and self._open else None

    def partial(self, sound: Sound) -> list[str]:
        return self._open.words if self._open else []

    def advance(self, sound: Sound) -> list[Segment]:
        if (search := self._search) is None:
            if (onset := sound.onset(self._done)) is None:
                self._done = max(self._done, sound.end - 2 * LEAD)
                return []
            start = max(self._done, onset - LEAD)
            search = self._search = _Search(self._scorer, self._graph, start)
            self._due, self._has_found = onset + _BLOCK, False
        pause_end = sound.quiet_since + SHORT_PAUSE
        is_quiet = sound.is_over or sound.end >= pause_end
        if not (sound.is_over or sound.end >= self._due or (is_quiet and self._looked < pause_end)):
            return []
        segments, self._looked = self._look(search, sound), sound.end
        self._has_found |= bool(segments)
        if is_quiet and not self._open:
            if not self._has_found and sound.quiet_since - search.seconds(0) <= _BRIEF:
                segments.append(Segment(search.seconds(0), sound.end))
            self._search, self._done = None, max(self._done, sound.quiet_since)
        return segments

    def _look(self, search: "_Search", sound: Sound) -> list[Segment]:
        """Search the sound that has come since the last look, and decide when the next is due."""
        segments, whole = list[Segment](), None
        search.advance(sound)
        while found := search.first_sentence(sound):
            is_due = sound.is_over or sound.end >= self._end_of(found, search, sound)
            if not (found.is_complete and is_due):
                break
            if whole is None:
                whole = search.rescore(sound, search.seconds(found.start) - _MARGIN)
                continue
            first, slack = search.frame(whole.seconds(0)), search.frames(_SLACK)
            sentence = whole.part(max(0, found.start - first - slack), found.end - first + slack)
            segments.append(Segment(search.seconds(first), sound.end, sentence))
            self._done = search.seconds(found.end)
            search.forget(found.end)
        self._open, self._due = found, sound.end + _WAITING_BLOCK
        search.forget_most(found)
        if found and found.is_complete:
            self._due = min(sound.end + _BLOCK, self._end_of(found, search, sound))
        elif found:
            self._due = sound.end + _BLOCK
        return segments

    def _end_of(self, found: Spotted, search: "_Search", sound: Sound) -> float:
        """The time from which a complete sentence is over. It falls on the nearest step."""
        start, end = search.seconds(found.start), search.seconds(found.end)
        if not self._graph.can_go_on(found.words):
            return end + self._pauses[0] - STEP / 2
        stopped = min(sound.last_as_loud(start, end), end + _PATIENCE)
        return min(stopped + self._pauses[1] - STEP / 2, start + _LONGEST_SENTENCE)


class _Search:
    """One that runs without end. Frames count from its start, whatever it has forgotten."""

    def __init__(self, scorer: Scorer, graph: SpottingGraph, start: float) -> None:
        self._blocks, self._graph, self._hop = BlockScorer(scorer, start), graph, scorer.hop
        self._first, self._scores = 0, np.empty((0, 0), np.float32)  # the last are not settled
        self._settled = graph.start()

    def seconds(self, frame: int) -> float:
        return self._blocks.seconds(frame)

    def frames(self, seconds: float) -> int:
        return round(seconds / self._hop)

    def frame(self, time: float) -> int:
        return int((time - self._blocks.start) / self._hop + 1e-3)

    def advance(self, sound: Sound) -> None:
        before = self._blocks.settled
        self._extend(before, self._blocks.advance(sound), sound)
        self._follow(self._settled, before, self._blocks.settled)

    def rescore(self, sound: Sound, since: float) -> ScoredClip:
        """Score the sound from that time on as a whole, and forget what came before."""
        first = max(self._first, self.frame(since))
        clip = self._blocks.again(sound, first)
        self._first, self._scores = first, self._scores[:0]
        self._extend(first, clip.scores, sound)
        self.forget(first)
        return clip

    def forget(self, frame: int) -> None:
        """Start again from there."""
        frame = max(frame, self._first)
        self._scores, self._first = self._scores[frame - self._first :], frame
        self._blocks.settled = max(self._blocks.settled, frame)
        self._settled = self._graph.start()
        self._follow(self._settled, frame, self._blocks.settled)

    def forget_most(self, kept: Spotted | None) -> None:
        frame = (kept.start if kept else self._blocks.settled) - self.frames(_REMEMBERED)
        if frame - self._first > self.frames(3 * _REMEMBERED):
            self.forget(frame)

    def first_sentence(self, sound: Sound) -> Spotted | None:
        """One that has stalled must end as it can."""
        search = self._settled.fork()
        self._follow(search, self._blocks.settled, self._first + len(self._scores))
        found = self._graph.so_far(search)
        if found and not found[0].is_complete:
            start, end = (self.seconds(self._first + f) for f in (found[0].start, found[0].end))
            if sound.is_over or sound.end > min(end + _HESITATION, start + _LONGEST_SENTENCE):
                found = self._graph.complete(search)
        if not (found or search.finished()):  # it is stuck in a sentence that was given up
            self.forget(self._blocks.settled - self.frames(_WAITING_BLOCK))
        if not found:
            return None
        return found[0]._replace(start=self._first + found[0].start, end=self._first + found[0].end)

    def _extend(self, first: int, scores: ndarray, sound: Sound) -> None:
        """In place of those from the frame `first` on."""
        if len(scores):
            quiet = sound.quiet(self.seconds(first), self._hop, len(scores))
            kept, new = self._scores[: first - self._first], self._graph.with_filler(scores, quiet)
            self._scores = np.concatenate([kept, new]) if len(kept) else new

    def _follow(self, search: BeamSearch, start: int, end: int) -> None:
        if len(scores := self._scores[start - self._first : end - self._first]):
            search.advance(scores)
