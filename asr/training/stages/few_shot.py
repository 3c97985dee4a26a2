"""The stage that learns commands from a few examples of each."""

from dataclasses import replace

import torch

from asr.data.augmentation import Distortion, Noise
from asr.decoding.enrolment import enrolled, spread, with_new_words
from asr.decoding.isolated import IsolatedWords
from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.prototypes import SILENCE_UNIT, Prototypes, speech_whitening
from asr.recognition.recognizer import Recognizer
from asr.training.batches import Alignment, Batches, align
from asr.training.copies import align_originals, inherited
from asr.training.moments import all_frames
from asr.training.run import Run

_MOST_FRAMES = 300_000  # held in memory


def learn_prototypes(
    recognizer: Recognizer,
    run: Run,
    distortion: Distortion,
    copies: int = 3,
    noise: str = "coloured",
    shrinkage: float = 0.5,
    confidence_scale: float = 0.1,
) -> Recognizer:
    """Each transcript is a command. Copies show which changes of a frame do not matter."""
    run.drop_events()
    front_end, speech = recognizer.front_end, []
    for utterance, frames in run.train:
        speech.append(each := recognizer.speech_in(utterance, frames))
        if not len(each.frames):
            run.skip(utterance, f"{utterance} is silent.")
    examples = [
        example for example, each in zip(run.train, speech, strict=True) if len(each.frames)
    ]
    if not (speech := [each for each in speech if len(each.frames)]):
        raise AsrError("Every training recording is silent.")

    hmms = with_new_words(speech, HmmSet({}, [SILENCE], [1], left_to_right([1])), front_end.hop)
    frames, units = (
        torch.cat([s.frames for s in speech]),
        torch.cat([spread(s, hmms) for s in speech]),
    )
    model = Prototypes(speech_whitening(frames, units, 1.0), frames[:0])
    hmms, model = enrolled(speech, hmms, model, front_end.hop)
    recognizer = recognizer.replace(hmms=hmms, acoustic=model)
    alignments = align(recognizer, Batches(examples, hmms, run), run)

    source = Noise(noise, [example.utterance for example in examples], run.seed)
    distortion = replace(distortion, seed=run.seed)
    originals = {
        distortion.applied_to(own.example.utterance, copy, source): own
        for copy in range(copies)
        for own in alignments
    }
    for example in run.examples(front_end, [*originals]):
        alignments.append(inherited(example, originals[example.utterance], front_end, hmms))
    commands = sorted({" ".join(each.words) for each in speech})
    return recognizer.replace(
        acoustic=_fitted(alignments, hmms, shrinkage),
        decoder=IsolatedWords(confidence_scale=confidence_scale, phrases=commands),
    )


def prototypes_of_units(
    recognizer: Recognizer, run: Run, shrinkage: float = 0.5, silence_bonus: float = 0.08
) -> Recognizer:
    """A prototype for each unit of the recogniser so far, from its alignments."""
    hmms, _ = recognizer.hmm_parts()
    if [*hmms.units_of(SILENCE)] != [SILENCE_UNIT]:
        raise AsrError("Prototypes need model.topology.silence_states=1.")
    alignments = align_originals(recognizer, run.train, run)
    alignments = alignments[:: sum(len(units) for _, units in alignments) // _MOST_FRAMES + 1]
    model = _fitted(alignments, hmms, shrinkage)
    return recognizer.replace(acoustic=model.replace(silence_bonus=silence_bonus))


def _fitted(alignments: list[Alignment], hmms: HmmSet, shrinkage: float) -> Prototypes:
    if not 0 < shrinkage <= 1:
        raise AsrError(f"shrinkage must lie in (0, 1], not {shrinkage}.")
    frames = all_frames([example for example, _ in alignments])
    units = torch.cat([units for _, units in alignments])
    model = Prototypes(speech_whitening(frames, units, shrinkage), frames[:0])
    return model.with_frames(frames, units, hmms.num_units)
