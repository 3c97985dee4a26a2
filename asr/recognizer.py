"""A trained system: save it, load it, and transcribe with it."""

import importlib
import json
import os
import pkgutil
from dataclasses import dataclass
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor

from asr.data.utterance import Utterance
from asr.decoding.base import Decoder
from asr.errors import AsrError
from asr.features.front_end import Clip, FrontEnd
from asr.files import atomic
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel, GenerativeModel
from asr.stored import Stored, describe, rebuild

FORMAT = 1
_DESCRIPTION, _TENSORS = "model.json", "model.safetensors"


@dataclass(frozen=True)
class Word:
    word: str
    start: float  # seconds
    end: float
    confidence: float  # from 0 to 1


@dataclass(frozen=True)
class Transcript:
    words: list[Word]

    @property
    def text(self) -> str:
        return " ".join(word.word for word in self.words)


class Recognizer(Stored):
    """A front end, HMMs, an acoustic model and a decoder. Training stages fill in the parts."""

    def __init__(
        self,
        front_end: FrontEnd,
        decoder: Decoder,
        hmms: HmmSet | None = None,
        acoustic: AcousticModel | None = None,
    ) -> None:
        super().__init__()
        self.front_end, self.decoder, self.hmms, self.acoustic = front_end, decoder, hmms, acoustic

    def hmm_parts(self) -> tuple[HmmSet, AcousticModel]:
        if self.hmms is None or self.acoustic is None:
            raise AsrError("This needs HMMs and an acoustic model, which the recogniser lacks.")
        return self.hmms, self.acoustic

    def generative_parts(self) -> tuple[HmmSet, GenerativeModel]:
        hmms, acoustic = self.hmm_parts()
        if not isinstance(acoustic, GenerativeModel):
            raise AsrError(f"This needs a model that EM trains, not a {type(acoustic).__name__}.")
        return hmms, acoustic

    def transcribe(self, path: str | os.PathLike[str]) -> Transcript:
        """Recognise one audio file. Raises `AsrError` if it cannot be read or is too short."""
        utterance = Utterance(Path(path))
        clip = self.front_end.read(utterance)
        return self.decode(self.front_end.extract([clip.samples])[0], utterance, clip)

    @torch.no_grad()
    def decode(self, frames: Tensor, utterance: Utterance, clip: Clip | None = None) -> Transcript:
        """Recognise an utterance from its (frames, dims) features. Times need their `clip`."""
        frames = frames.to(next(self.buffers()).device)
        hypotheses = self.decoder(frames, self.hmms, self.acoustic)
        if not hypotheses:
            raise AsrError(f"{utterance} is too short: no word fits in its {len(frames)} frames.")

        def seconds(frame: int) -> float:
            start, samples = (clip.start, len(clip.samples)) if clip else (utterance.start, None)
            return round(start + self.front_end.seconds(frame, samples), 4)

        spans = hypotheses[0].words
        return Transcript(
            [Word(s.label, seconds(s.start), seconds(s.end), s.confidence) for s in spans]
        )

    def save(self, model_dir: str | os.PathLike[str]) -> None:
        description = {"format": FORMAT, "recognizer": describe(self)}
        tensors = {name: t.cpu().contiguous().clone() for name, t in self.state_dict().items()}
        with atomic(Path(model_dir)) as scratch:
            scratch.mkdir()
            (scratch / _DESCRIPTION).write_text(
                json.dumps(description, ensure_ascii=False), "utf-8"
            )
            (scratch / _TENSORS).write_bytes(save(tensors))

    @staticmethod
    def load(model_dir: str | os.PathLike[str]) -> "Recognizer":
        folder = Path(model_dir)
        if not (folder / _DESCRIPTION).exists() and (folder / "model" / _DESCRIPTION).exists():
            folder /= "model"  # a run folder
        _register_modules()
        try:
            description = json.loads((folder / _DESCRIPTION).read_text("utf-8"))
            if description["format"] > FORMAT:
                raise AsrError(
                    f"{folder} has model format {description['format']}, but this version "
                    f"reads up to {FORMAT}. Upgrade hybrid-asr."
                )
            tensors = load((folder / _TENSORS).read_bytes())
            recognizer = rebuild(description["recognizer"], tensors)
            recognizer.load_state_dict(tensors)
        except AsrError:
            raise
        except OSError as error:
            raise AsrError(f"No model in {folder}: {error.filename}: {error.strerror}.") from error
        except (ValueError, LookupError, TypeError, RuntimeError, SafetensorError) as error:
            raise AsrError(
                f"The model in {folder} is damaged, or needs a newer hybrid-asr: {error!r}."
            ) from error
        return recognizer.eval()


def _register_modules() -> None:
    """Import every module that a model may name."""
    for package in ("asr.features", "asr.models", "asr.decoding"):
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
            importlib.import_module(f"{package}.{module.name}")
