"""The parts of a recogniser that change when it is adapted to a speaker."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from asr.data.utterance import Utterance
from asr.decoding.adaptation import Adaptation, Speech
from asr.decoding.enrolment import prototypes_in, taught
from asr.errors import AsrError
from asr.media.activity import loud_span
from asr.models.base import AcousticModel
from asr.recognition.assembly import Parts
from asr.recognition.sound import Sound
from asr.support.devices import CPU, copied_to


def speech_in(
    parts: Parts, utterance: Utterance, words: list[str], frames: Tensor | None
) -> Speech:
    front_end = parts.front_end
    clip = front_end.read(utterance)
    frames = front_end.frames_of([clip])[0] if frames is None else frames
    start, end = loud_span(clip.samples, front_end.step)
    spoken = min(start, len(frames) - 1), min(end, len(frames))
    sound = Sound(front_end.sample_rate, parts.takes_any_sound)
    sound.extend(clip.samples.numpy(), is_last=True)
    silent = front_end.is_still(clip) and not sound.has_speech
    return Speech(frames[:0] if silent else frames, words, spoken)


def learns_words(parts: Parts) -> bool:
    return bool(prototypes_in(parts.acoustic)) and not parts.hmm_parts()[0].speller


def adapted(parts: Parts, speech: Sequence[Speech]) -> dict[str, Any]:
    """None at all if there is too little speech."""
    # On the CPU, since adapting is many small steps, some in float64.
    acoustic: AcousticModel | None = parts.acoustic and copied_to(parts.acoustic, CPU)
    if acoustic and acoustic.gives_posteriors:
        raise AsrError("A CTC model cannot adapt to a speaker.")
    decoder, hop = parts.decoder, parts.front_end.hop
    if acoustic and prototypes_in(acoustic):
        changes = taught(speech, parts.hmm_parts()[0], acoustic, decoder, hop)
    else:
        own = (parts.adaptation or Adaptation())(speech, parts.hmms, acoustic, decoder, hop)
        changes = {"acoustic": own, "adaptation": None} if own else {}
    return changes and changes | {
        "acoustic": copied_to(changes["acoustic"], parts.front_end.device)
    }
