"""The stage that tunes Whisper on the training data, as the recogniser or as its second pass."""

from dataclasses import replace
from functools import partial

import torch
from torch import nn

from asr.data.augmentation import Distortion, Noise
from asr.decoding.whisper.model import Whisper
from asr.errors import AsrError
from asr.features.pretrained.encoder import automatic_precision
from asr.recognition.recognizer import Recognizer
from asr.support.devices import placed
from asr.text.languages import is_language
from asr.training.moments import sample
from asr.training.neural.adapters import Adapters
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.run import Run
from asr.training.whisper.loss import AnchoredLoss, RandomDraws
from asr.training.whisper.targets import targets_of

_DEV_SECONDS = 120


def tune_whisper(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation,
    distortion: Distortion,
    rank: int = 16,
    encoder: bool | None = None,
    anchor: float = 0.2,
    distorted: float = 0.5,
    noise: str = "coloured",
    strength: float = 1.0,
) -> Recognizer:
    """Exactly as in conf/model/tune/whisper.yaml, which explains the arguments."""
    if rank < 1 or not (0 <= anchor < 1 and 0 <= distorted <= 1 and 0 <= strength <= 1):
        raise AsrError(
            "Tuning Whisper needs a rank of at least 1, an anchor from 0 to below 1, and "
            f"distorted and strength from 0 to 1, not {rank}, {anchor}, {distorted} and {strength}."
        )
    whisper, language = _whisper_of(recognizer)
    if encoder is None:
        encoder = not whisper.shares_with(recognizer.front_end)
    # Other stages' copies may be barks and knocks that pass for a recording.
    train, dev = ([e for e in part if not e.utterance.is_copy] for part in (run.train, run.dev))
    dev = sample(dev, _DEV_SECONDS / recognizer.front_end.hop)
    source = Noise(noise, [example.utterance for example in train], run.seed)
    copy = partial(replace(distortion, seed=run.seed).applied_to, noise=source)
    layers = _adapted_layers(whisper, encoder)
    dtype = torch.bfloat16 if automatic_precision(run.device) == "bf16" else torch.float32
    with placed(whisper, run.device):
        taught, tested = (
            targets_of([e.utterance for e in part], whisper, language, run) for part in (train, dev)
        )
        if not taught:
            raise AsrError(f"Whisper can be tuned on none of the {len(train)} training recordings.")
        targets, count = taught + tested, optimisation.epoch_size(len(taught))
        adapters, size = Adapters(layers, rank, dtype), optimisation.batch_size
        draws = RandomDraws(range(len(taught)), count, size, distorted)
        dev_draws = RandomDraws(range(len(taught), len(targets)), len(tested), size, 0.0)
        module = NetworkTraining(
            adapters, optimisation, AnchoredLoss(whisper, targets, anchor, copy)
        )
        run.fit(module, optimisation.epochs, draws, dev_draws or None)
        adapters.merge(strength)
    for layer in layers:  # so that the model's folder stays in half precision
        layer.weight.data = layer.weight.half().float()
    # A new module has forgotten whose encoder it shared.
    if recognizer.rescorer:
        return recognizer.replace(rescorer=recognizer.rescorer.replace(whisper=whisper.replace()))
    return recognizer


def _whisper_of(recognizer: Recognizer) -> tuple[Whisper, str | None]:
    """With the code of the language that is spoken."""
    holder = recognizer.rescorer or recognizer.decoder
    if not isinstance(whisper := getattr(holder, "whisper", None), Whisper):
        raise AsrError(
            "The recogniser has no Whisper to tune. Choose model=whisper, or put this stage after "
            "+model/rescore=whisper."
        )
    language = recognizer.language if is_language(recognizer.language) else None
    if language is None and whisper.marks["languages"]:
        raise AsrError(f"Tuning {whisper.vocabulary.name} needs the recordings' language=CODE.")
    return whisper, language


def _adapted_layers(whisper: Whisper, with_encoder: bool) -> list[nn.Linear]:
    """The decoder's keys and values of the sound stay, so its summary of silence holds."""
    parts = whisper.text.layers, *[whisper.encoder.layers] * with_encoder
    return [
        layer
        for part in parts
        for name, layer in part.named_modules()
        if isinstance(layer, nn.Linear) and not name.endswith("sound_kv")
    ]
