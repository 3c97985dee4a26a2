"""Teaching prototypes new words and new voices, from a few recordings of each."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, cast

import torch
from torch import Tensor

from asr.decoding.adaptation import Speech, aligned
from asr.decoding.base import Decoder
from asr.decoding.isolated import IsolatedWords
from asr.hmm.hmm_set import HmmSet, left_to_right
from asr.models.base import AcousticModel
from asr.models.ensemble import Ensemble
from asr.models.prototypes import SILENCE_UNIT, Prototypes

_STATE, _FEWEST_STATES = 0.05, 3  # seconds; in a word
_MAX_JUMP = 2  # a stranger may speak much faster
_REALIGNMENTS = 2
_WEIGHT = 4.0  # a new recording counts like a training example with its copies
_PHONE_WEIGHT = 20.0  # and a real one like many synthetic ones


def prototypes_in(model: AcousticModel | None) -> Prototypes | None:
    """The model itself, or the member of an ensemble."""
    members = model.models if isinstance(model, Ensemble) else [model]
    return next((member for member in members if isinstance(member, Prototypes)), None)


@torch.no_grad()
def taught(
    speech: Sequence[Speech], hmms: HmmSet, acoustic: AcousticModel, decoder: Decoder, hop: float
) -> dict[str, Any]:
    """The parts of a recogniser that change. Speech without words gets the model's own guess."""
    model = first = cast(Prototypes, prototypes_in(acoustic))
    spellings, labelled = {word.casefold(): word for word in hmms.lexicon}, []
    for each in speech:
        words = [spellings.setdefault(word.casefold(), word) for word in each.words]
        if len(each.frames) and not words:
            words = [
                w.label for best in decoder(each.frames, hmms, acoustic)[:1] for w in best.words
            ]
        if len(each.frames) and words:
            labelled.append(each._replace(words=words))
    if not labelled:
        return {}
    if hmms.speller:  # its phones are known, so their frames need only be found
        spelled = hmms.with_words([word for each in labelled for word in each.words])
        found = [own for each in labelled for own in aligned(each, spelled, acoustic)]
        for own in found:
            model = model.with_frames(own.frames, own.units, hmms.num_units, _PHONE_WEIGHT)
        if isinstance(acoustic, Ensemble):
            acoustic = acoustic.replace(
                models=[model if m is first else m for m in acoustic.models]
            )
        else:
            acoustic = model
        return {"acoustic": acoustic, "adaptation": None} if found else {}
    hmms, model = enrolled(labelled, hmms, model, hop)
    if isinstance(decoder, IsolatedWords):
        phrases = {*decoder.phrases, *(" ".join(each.words) for each in labelled)}
        decoder = decoder.replace(phrases=sorted(phrases))
    return {"hmms": hmms, "acoustic": model, "decoder": decoder, "adaptation": None}


def enrolled(
    speech: Sequence[Speech], hmms: HmmSet, model: Prototypes, hop: float
) -> tuple[HmmSet, Prototypes]:
    """Add an HMM for each new word, and every frame to its unit. All the speech has its words."""
    hmms = with_new_words(speech, hmms, hop)
    frames, units = (
        torch.cat([each.frames for each in speech]),
        [spread(each, hmms) for each in speech],
    )
    for _ in range(_REALIGNMENTS):
        better = model.with_frames(frames, torch.cat(units), hmms.num_units, _WEIGHT)
        for index, each in enumerate(speech):
            for found in aligned(each, hmms, better):
                units[index] = found.units
    return hmms, model.with_frames(frames, torch.cat(units), hmms.num_units, _WEIGHT)


def with_new_words(speech: Sequence[Speech], hmms: HmmSet, hop: float) -> HmmSet:
    lengths = defaultdict(list)
    for each in speech:
        for word, start, end in _guessed_spans(each):
            if word not in hmms.lexicon:
                lengths[word].append(end - start)
    states = (round(statistics.median(own) * hop / _STATE) for own in lengths.values())
    sizes = [*hmms.sizes, *(max(_FEWEST_STATES, count) for count in states)]
    return hmms.replace(
        lexicon=hmms.lexicon | {word: [[word]] for word in lengths},
        names=[*hmms.names, *lengths],
        sizes=sizes,
        log_transitions=left_to_right(sizes, _MAX_JUMP),
    )


def spread(speech: Speech, hmms: HmmSet) -> Tensor:
    """(frames,) units, with each word's frames shared equally among its states."""
    units = torch.full((len(speech.frames),), SILENCE_UNIT)
    for word, start, end in _guessed_spans(speech):
        states = hmms.states_of(word)
        units[start:end] = states[0] + torch.arange(end - start) * len(states) // max(
            end - start, 1
        )
    return units


def _guessed_spans(speech: Speech) -> list[tuple[str, int, int]]:
    """Words share the loud frames by their letters. A short one, or a numeral, needs a few more."""
    start, end = speech.spoken or (0, len(speech.frames))
    letters = [0, *accumulate(len(word) + 2 for word in speech.words)]
    edges = [start + (end - start) * count // letters[-1] for count in letters]
    return [(word, *span) for word, span in zip(speech.words, pairwise(edges), strict=True)]
