"""A start for recordings with long pauses at their ends, which a flat start gives to the words."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import adaptive_avg_pool1d

from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.cache import Example
from asr.features.pretrained.encoder import is_pretrained
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import GenerativeModel
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment
from asr.training.gaussian.emissions import Continuous, Seed, fit_to_labels
from asr.training.moments import all_frames, sample
from asr.training.run import Run
from asr.training.stages.topology import CLICK_STATES, has_click

_SEED_FRAMES = 500_000  # held in memory
_QUIET_SHARE, _TAIL = 0.3, 0.02  # of the frames; of the activity, left outside each end
_CLICK_SHARE = 0.05


def start_from_activity(
    recognizer: Recognizer, run: Run, variance_floor: float = 0.01
) -> Recognizer:
    """Share the loud or moving part of each recording equally among its words' states."""
    if (hmms := recognizer.hmms) is None:
        raise AsrError("A start needs a stage before it that makes the HMMs.")
    examples = sample(run.train, _SEED_FRAMES)
    seeds = [Alignment(e, _equal_spans(e, hmms, recognizer.front_end)) for e in examples]
    return recognizer.replace(acoustic=one_gaussian_each(seeds, hmms, variance_floor))


def one_gaussian_each(
    seeds: list[Alignment], hmms: HmmSet, variance_floor: float = 0.01
) -> GenerativeModel:
    frames, units = labelled_frames(seeds, hmms)
    acoustic = Continuous(size=1, variance_floor=variance_floor).start(Seed(frames, units, hmms))
    fit_to_labels(acoustic, frames, units)
    return acoustic


def labelled_frames(seeds: list[Alignment], hmms: HmmSet) -> tuple[Tensor, Tensor]:
    """(frames, dims) and their (frames,) units. If no click is among them, the least typical
    frames of silence stand in for one."""
    seeds = seeds[:: sum(len(units) for _, units in seeds) // _SEED_FRAMES + 1]
    frames = all_frames([example for example, _ in seeds])
    units = torch.cat([units for _, units in seeds])
    silence = hmms.units_of(SILENCE)
    rows = (units == silence[0]).nonzero()[:, 0]
    if has_click(hmms) and len(rows) > 1 and not (units == silence[-1]).any():
        quiet = frames[rows]
        oddness = ((quiet - quiet.mean(0)) / quiet.std(0).clamp(min=1e-4)).square().sum(1)
        odd = rows[oddness.topk(int(_CLICK_SHARE * len(rows))).indices]
        # The first frame of each stretch is its onset.
        units[odd] = torch.where(torch.isin(odd - 1, odd), silence[-1], silence[-2])
    return frames, units


def spread_over(units: Tensor, states: Sequence[int]) -> None:
    """Fill (frames,) with the states, in equal spans."""
    units[:] = torch.tensor(states)[torch.arange(len(units)) * len(states) // max(len(units), 1)]


def states_of_words(words: Sequence[str], hmms: HmmSet) -> list[int]:
    return [
        unit for word in words for name in hmms.lexicon[word][0] for unit in hmms.units_of(name)
    ]


def quiet_states(hmms: HmmSet) -> Sequence[int]:
    return hmms.units_of(SILENCE)[: -CLICK_STATES if has_click(hmms) else None]


def _activity(example: Example, front_end: FrontEnd) -> Tensor:
    """(frames,) An encoder's frames change as much in pauses, so its sound's level stands in."""
    if not is_pretrained(front_end):
        return front_end.activity(example.frames)
    samples = front_end.read(example.utterance).samples
    return adaptive_avg_pool1d(samples.diff().abs()[None], len(example.frames))[0]


def _equal_spans(example: Example, hmms: HmmSet, front_end: FrontEnd) -> Tensor:
    frames, activity = example.frames, _activity(example, front_end)
    total = (activity - activity.quantile(_QUIET_SHARE)).clamp(min=1e-9).cumsum(0)
    first, last = torch.searchsorted(total, total[-1] * torch.tensor([_TAIL, 1 - _TAIL])).tolist()
    units = torch.empty(len(frames), dtype=torch.int64)
    spread_over(units[:first], quiet_states(hmms))
    spread_over(units[first:last], states_of_words(example.utterance.words, hmms))
    spread_over(units[last:], quiet_states(hmms))
    return units
