"""Whisper from Hugging Face, or from a folder that Transformers wrote."""

import contextlib
import re
from typing import Any

import torch

from asr.decoding.whisper.model import Whisper
from asr.decoding.whisper.network import renamed, text_for
from asr.decoding.whisper.vocabulary import Marks
from asr.errors import AsrError, complain
from asr.features.pretrained.hub import place_of, pretrained, settings_of
from asr.features.pretrained.whisper import encoder_of

_ENGLISH_ONLY = 51864  # tokens
# Fine-tuning keeps the tokens, so a checkpoint without them may borrow them, by their number.
_TOKENIZERS = {
    _ENGLISH_ONLY: "openai/whisper-tiny.en",
    51865: "openai/whisper-tiny",
    51866: "openai/whisper-large-v3",
}
_LANGUAGE = re.compile(r"<\|([a-z]{2,3})\|>")


def load_whisper(name: str) -> Whisper:
    model, origin = pretrained(name, ("whisper",))
    place = place_of(name)
    config = settings_of(model)
    generation = _generation(place, origin["revision"])
    tokenizer = _tokenizer(place, origin["revision"], config["vocab_size"])
    encoder = encoder_of(model, config["encoder_layers"], origin, "auto").requires_grad_(False)
    norm = [*model.encoder.layer_norm.parameters()]
    text = text_for(config, generation.get("alignment_heads"))
    text.load_state_dict(renamed(model.decoder.state_dict(), norm))
    with torch.no_grad():
        silence = encoder.hear_silence()
        with encoder.autocast(silence.device):
            padding = text.summary_of(silence)
    marks = _marks(tokenizer.get_vocab(), config | generation, name)
    return Whisper(encoder, text, tokenizer.to_str(), marks, padding).eval()


def _generation(place: str, revision: str | None) -> dict[str, Any]:
    from transformers import GenerationConfig

    with contextlib.suppress(OSError, ValueError):  # the model's config then has what is needed
        found = GenerationConfig.from_pretrained(place, revision=revision or "main").to_dict()
        return {key: value for key, value in found.items() if value is not None}
    return {}


def _tokenizer(place: str, revision: str | None, size: int) -> Any:
    from transformers import AutoTokenizer

    options: dict[str, Any] = {"revision": revision, "trust_remote_code": False}
    with contextlib.suppress(Exception):  # its clients and readers have no common base
        found = AutoTokenizer.from_pretrained(place, **options).backend_tokenizer
        if found.get_vocab_size(with_added_tokens=False) > 1:  # it makes one up from no files
            return found
    if (other := _TOKENIZERS.get(size, place)) == place:
        raise AsrError(f"{place} has no tokeniser, such as a tokenizer.json.")
    complain(f"{place} has no tokeniser, so that of {other} is used.")
    return _tokenizer(other, None, size)


def _marks(tokens: dict[str, int], settings: dict[str, Any], name: str) -> Marks:
    def token(mark: str) -> int:
        if (found := tokens.get(f"<|{mark}|>")) is None:
            raise AsrError(f"The tokeniser of {name} lacks <|{mark}|>, which Whisper needs.")
        return found

    languages = {m[1]: tokens[m[0]] for m in map(_LANGUAGE.fullmatch, tokens) if m}
    if not settings.get("is_multilingual", settings["vocab_size"] != _ENGLISH_ONLY):
        languages = {}
    return {
        "start": [token("startoftranscript")],
        "languages": dict(sorted(languages.items())),
        "task": [*([token("transcribe")] if languages else []), token("notimestamps")],
        "end": token("endoftext"),
        "suppressed": settings.get("suppress_tokens") or [],
        "never_first": settings.get("begin_suppress_tokens") or [],
        "is_plain": False,
    }
