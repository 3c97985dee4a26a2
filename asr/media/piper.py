"""Speech from text, through a Piper voice. It is far more natural than espeak-ng's, and slower."""

import json
import re
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soxr

from asr.errors import AsrError
from asr.media.synthesis import SAMPLE_RATE, Voice

_REPOSITORY = "rhasspy/piper-voices"


def piper_voice(name: str) -> Callable[[str, Voice], np.ndarray]:
    """Like `synthesiser`, given an .onnx file or a name such as en_US-john-medium.

    Of a `Voice` it takes the rate, and a variant picks one of its speakers. It reads a language
    other than its own by espeak-ng's phones, with a foreign accent.
    """
    import onnxruntime
    import torch
    from piper import PiperConfig, PiperVoice, SynthesisConfig

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = torch.get_num_threads()  # by default it takes every core
    onnxruntime.set_seed(0)  # a voice draws its durations and noise at random
    try:
        config = json.loads(Path(f"{(path := _model_file(name))}.json").read_text("utf-8"))
        session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
        model = PiperVoice(session, PiperConfig.from_dict(config))
    except Exception as error:  # the hub's client and ONNX's errors have no common base
        raise AsrError(
            f"Cannot load the Piper voice {name}: {str(error).strip().partition(chr(10))[0]} Give "
            "a name such as en_US-john-medium, an .onnx file with its .onnx.json beside it, "
            "or data.piper=[] for none."
        ) from error

    native = model.config.espeak_voice

    def say(text: str, voice: Voice) -> np.ndarray:
        is_native = voice.language.partition("-")[0] == native.partition("-")[0]
        model.config.espeak_voice = native if is_native else voice.language
        speakers = model.config.num_speakers
        speaker = zlib.crc32(f"{voice}".encode()) % speakers if speakers > 1 else None
        chunks = model.synthesize(text, SynthesisConfig(speaker, Voice.rate / voice.rate))
        sound = np.concatenate([np.zeros(1, np.float32), *(c.audio_float_array for c in chunks)])
        return soxr.resample(sound, model.config.sample_rate, SAMPLE_RATE)

    return say


def _model_file(name: str) -> str | Path:
    from huggingface_hub import hf_hub_download

    if not (parts := re.fullmatch(r"(([a-z]+)_[A-Z]+)-(\w+)-(\w+)", name)):
        return Path(name).expanduser()
    file = "/".join([*parts.group(2, 1, 3, 4), f"{name}.onnx"])
    hf_hub_download(_REPOSITORY, f"{file}.json")
    return hf_hub_download(_REPOSITORY, file)
