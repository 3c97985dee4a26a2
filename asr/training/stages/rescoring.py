"""The stage that lets Whisper's decoder choose among the best sentences."""

from typing import Any

import torch

from asr.decoding.rescoring import WhisperRescorer
from asr.errors import AsrError
from asr.features.pretrained.encoder import SAMPLE_RATE
from asr.features.pretrained.hub import pretrained, settings_of
from asr.features.pretrained.whisper import encoder_of
from asr.recognition.recognizer import Recognizer
from asr.training.run import Run

_PROMPT_TOKENS = 24


def rescore_with_whisper(
    recognizer: Recognizer,
    run: Run,
    language: str | None,
    name: str = "openai/whisper-base",
    candidates: int = 20,
    weight: float = 1.0,
) -> Recognizer:
    from transformers import AutoTokenizer

    if recognizer.front_end.sample_rate != SAMPLE_RATE or recognizer.front_end.watches:
        raise AsrError(f"Whisper needs sound alone, with features.sample_rate={SAMPLE_RATE}.")
    model, origin = pretrained(name, ("whisper",))
    tokenizer = AutoTokenizer.from_pretrained(name, revision=origin["revision"]).backend_tokenizer
    code = (language or "").split("-")[0].lower()
    marks = "startofprev", "startoftranscript", code, "transcribe", "notimestamps", "endoftext"
    ids: list[Any] = [tokenizer.token_to_id(f"<|{mark}|>") for mark in marks]
    if None in ids:
        raise AsrError(f"Rescoring needs a language=... that {name} knows, not {language}.")
    # Words said before show it our spelling, with no capitals or punctuation.
    before = "".join(f" {example.utterance.text}" for example in run.train[:_PROMPT_TOKENS])
    shown = tokenizer.encode(before, add_special_tokens=False).ids[-_PROMPT_TOKENS:]
    encoder = encoder_of(model, model.config.encoder_layers, origin, "auto").requires_grad_(False)
    norm = torch.stack([*model.encoder.layer_norm.parameters()]).detach()
    texts = settings_of(model), tokenizer.to_str(), [ids[0], *shown, *ids[1:-1]], ids[-1]
    rescorer = WhisperRescorer(encoder, norm, *texts, candidates, weight)
    rescorer.decoder.load_state_dict(model.decoder.state_dict())
    return recognizer.replace(rescorer=rescorer.eval())
