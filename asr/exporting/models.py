"""A recogniser with its networks replaced by ONNX graphs."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import soxr
import torch
from numpy import ndarray
from torch import Tensor, nn

from asr.decoding.decision_fusion import DecisionFusion
from asr.decoding.whisper.decoder import WhisperSearch
from asr.decoding.whisper.heard import SAMPLE_RATE, Heard
from asr.decoding.whisper.model import Whisper
from asr.decoding.whisper.network import WhisperText
from asr.errors import AsrError
from asr.exported.parts import OnnxAcoustic, OnnxFrontEnd, OnnxWhisper
from asr.exporting.detector import quick_detector
from asr.exporting.graphs import Example, graph_of
from asr.exporting.int8 import Int8Linear, LinearConv1d, to_int8
from asr.features.base import FrontEnd
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.pretrained.encoder import Encoder
from asr.features.pretrained.whisper import WhisperEncoder
from asr.models.base import AcousticModel
from asr.recognition.recognizer import Recognizer
from asr.support.parts import Part, modules_of

_FRAMING = "sample_rate hop streams window step block_frames margin_frames context dynamic_range"
_TRIED_SECONDS = 1.37, 0.21, 3.9  # the first is traced


def check_exportable(model: Recognizer) -> None:
    front_end, decoder = model.front_end, model.decoder
    if model.is_exported:
        raise AsrError("This model is exported already.")
    if front_end.watches or isinstance(decoder, DecisionFusion):
        raise AsrError(f"Cannot export a {type(front_end).__name__}, which watches the lips.")
    if modules_of(decoder) and not isinstance(decoder, WhisperSearch):
        name = type(decoder).__name__
        raise AsrError(f"Cannot export a {name} decoder, which has networks of its own.")
    if model.adaptation and model.adaptation.by_file:
        raise AsrError("Cannot export a model that adapts to each file, since that trains it.")
    for setting in ("frames", "subtraction") if isinstance(front_end, CepstralFrontEnd) else ():
        if getattr(front_end, setting):
            raise AsrError(f"Cannot export a front end with features.{setting}.")


@torch.no_grad()
def exported(model: Recognizer, speech: Sequence[ndarray], in_int8: bool) -> Recognizer:
    """`speech` is a few typical (samples,) at the model's rate."""
    check_exportable(model)
    sounds = [torch.tensor(own) for own in speech]
    front_end = _front_end(copied := _own_copy(model.front_end), sounds, in_int8)
    parts: dict[str, Any] = {"front_end": front_end, "adaptation": None}
    if model.acoustic:
        frames = [torch.tensor(front_end.analyse(own)) for own in speech]
        parts["acoustic"] = _acoustic(model.acoustic, frames, front_end.frames_in, in_int8)
    tying = model.hmms.arguments().get("tying") if model.hmms else None
    if model.hmms and tying is not None and tying.max() < 2**15 - 1:
        parts["hmms"] = model.hmms.replace(tying=tying.astype("i2"))  # the largest of its tables
    for name in ("decoder", "rescorer"):
        if whisper := getattr(holder := getattr(model, name), "whisper", None):
            heard = [torch.tensor(soxr.resample(s, model.sample_rate, SAMPLE_RATE)) for s in speech]
            is_shared = whisper.shares_with(model.front_end)
            own = whisper.replace(
                encoder=copied if is_shared else _own_copy(whisper.encoder),
                text=_own_copy(whisper.text),
            )
            encoder = front_end if is_shared else _front_end(own.encoder, heard, in_int8)
            parts[name] = holder.replace(whisper=_whisper(own, encoder, heard, in_int8))
    return model.replace(**parts, detector=quick_detector())


def _own_copy(module: Any) -> Any:
    """In float32 on the CPU, and without what it has cached."""
    own = copy.deepcopy(module).cpu().eval().requires_grad_(False)
    for part in own.modules():
        if isinstance(part, Encoder):
            part.precision = "float32"
    return own


def _named(module: nn.Module) -> str:
    """By the classes of its parts, as one of those is at fault if it fails."""
    kinds = [
        getattr(own, "kind", None) or type(own) for own in module.modules() if isinstance(own, Part)
    ]
    own, *parts = dict.fromkeys(getattr(kind, "__name__", "") for kind in kinds)
    return f"the {own} of {', '.join(filter(None, parts))}" if parts else f"the {own}"


def _examples(rows: Sequence[Tensor], count: Callable[[float], int]) -> list[Example]:
    """Of several lengths, given the `count` of rows in some seconds."""
    whole = torch.cat([*rows])
    return [[whole[torch.arange(count(seconds)) % len(whole)]] for seconds in _TRIED_SECONDS]


def _front_end(own: FrontEnd, sounds: list[Tensor], in_int8: bool) -> OnnxFrontEnd:
    """Of an `_own_copy`, which it changes."""
    if in_int8:
        # Whisper's convolutions hear log spectra. Those of a waveform span too wide a range.
        for encoder in [part for part in own.modules() if isinstance(part, WhisperEncoder)]:
            for layer in (encoder.conv1, encoder.conv2):
                LinearConv1d.convert(layer)
        to_int8(own, lambda: [*map(own.analyse, sounds)])
    # A model may take only so much at once.
    scale = min(1, 2 * (own.block_frames or math.inf) * own.hop / max(_TRIED_SECONDS))
    examples = _examples(sounds, lambda seconds: own.width + int(scale * seconds * own.sample_rate))
    graph = graph_of(_named(own), own, lambda part, sound: part.analyse(sound), examples)
    settings = {name: getattr(own, name) for name in _FRAMING.split()}
    return OnnxFrontEnd(graph, **settings, endpoints=own.endpoints)


def _acoustic(
    original: AcousticModel, frames: list[Tensor], count: Callable[[float], int], in_int8: bool
) -> OnnxAcoustic:
    own = _own_copy(original)
    if in_int8:
        to_int8(own, lambda: [*map(own.scores, frames)])
    examples = _examples(frames, count)
    graph = graph_of(_named(own), own, lambda part, rows: part(rows[None])[0].float(), examples)
    return OnnxAcoustic(graph, own.gives_posteriors)


def _whisper(
    own: Whisper, encoder: OnnxFrontEnd, sounds: list[Tensor], in_int8: bool
) -> OnnxWhisper:
    """Of one whose networks are each an `_own_copy`."""
    text, frames = own.text, [torch.tensor(encoder.analyse(sound.numpy())) for sound in sounds]

    def transcribe() -> None:
        for sound, rows in zip(sounds, frames, strict=True):
            Heard(own, sound.numpy(), None, rows).texts()

    if in_int8:
        to_int8(text, transcribe, by_row=True)  # a token must not depend on those tried beside it
        if isinstance(text.output, Int8Linear):
            vars(text)["embedded"] = text.output.rows

    def keys(whisper: Whisper, frames: Tensor) -> list[Tensor]:
        return [part for layer in whisper.text.keys_of(frames, whisper.padding) for part in layer]

    def step(text: WhisperText, *given: Tensor) -> list[Tensor]:
        earlier, sound = given[3 : 3 + text.depth], iter(given[3 + text.depth :])
        scores, attention, kept = text(
            *given[:3], earlier, [*zip(sound, sound, sound, strict=True)]
        )
        return [scores, attention, *kept]

    heard, steps = _examples(frames, encoder.frames_in), []
    for (rows,), tokens, before in zip(heard, (3, 1, 5), (2, 7, 0), strict=True):
        sound, places = keys(own, rows), torch.arange(before, before + tokens)
        earlier = [torch.stack([own[:, :before]] * 2) for own in sound[::3]]
        visible = torch.arange(before + tokens) <= places[:, None]
        steps.append([(places + 1) % text.tokens, places, visible])
        steps[-1] += [*earlier, *(part.contiguous() for part in sound)]
    name = str(own.encoder.origin["name"])
    return OnnxWhisper(
        encoder,
        graph_of(f"the decoder of {name}", own, keys, heard),
        graph_of(f"the decoder of {name}", text, step, steps),
        own.tokenizer,
        own.marks,
        name,
        own.encoder.most_frames * encoder.hop,
        own.longest,
        own.is_padded,
    )
