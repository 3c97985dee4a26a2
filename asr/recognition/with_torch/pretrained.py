"""A pretrained CTC model or Whisper, as the parts of a recogniser."""

import json
from pathlib import Path
from typing import Any

import torch

from asr.decoding.spelling import FreeSpelling
from asr.decoding.whisper.decoder import WhisperSearch
from asr.decoding.whisper.loading import load_whisper
from asr.decoding.whisper.samples import Samples
from asr.errors import AsrError, listing
from asr.features.pretrained.ctc import KINDS, CtcEncoder
from asr.features.pretrained.hub import kind_of, place_of, pretrained, settings_of, without_code
from asr.hmm.ctc import CtcTopology, PhoneSpeller
from asr.models.neural.ctc import CtcScores, LinearSoftmax
from asr.text.adapter_names import adapter_for, language_of


def pretrained_parts(name: str, language: str | None = None) -> dict[str, Any]:
    """`language` chooses among the adapters of a model that has them."""
    if kind_of(name, ("whisper", *KINDS)) != "whisper":
        return _ctc_parts(name, language)
    return {"front_end": Samples(), "decoder": WhisperSearch(load_whisper(name))}


def _ctc_parts(name: str, language: str | None) -> dict[str, Any]:
    import transformers

    model, origin = pretrained(name, KINDS, loader="AutoModelForCTC")
    place, revision = place_of(name), origin["revision"]
    options: dict[str, Any] = {"revision": revision, "trust_remote_code": False}
    settings = _json_in(name, "tokenizer_config.json", revision)
    vocabulary = _json_in(name, "vocab.json", revision)
    sizes = {key: len(own) for key, own in vocabulary.items() if isinstance(own, dict)}
    usual, adapter = settings.get("target_lang"), None
    if len(sizes) > 1:
        if not (wanted := language or usual):
            raise AsrError(f"{name} has several languages. Choose one of {listing([*sizes])}.")
        adapter = adapter_for(wanted, sizes)
        spare = model.lm_head.out_features - sizes[adapter]  # <s> and </s> may have been added
        _load_adapter(model, name, revision, adapter, is_own=adapter == usual and spare in (0, 2))
    elif sizes:  # it was tuned for this one language
        _load_adapter(model, name, revision, usual := next(iter(sizes)), is_own=True)
    kind = settings.get("tokenizer_class") or getattr(model.config, "tokenizer_class", None)
    has_phones = kind == "Wav2Vec2PhonemeCTCTokenizer"
    try:
        if has_phones:  # older versions would start a phonemiser, which is not needed
            tokenizer = transformers.Wav2Vec2PhonemeCTCTokenizer.from_pretrained(
                place, do_phonemize=False, **options
            )
        else:
            tokenizer = transformers.Wav2Vec2CTCTokenizer.from_pretrained(
                place, target_lang=adapter or usual, **options
            )
    except Exception as error:  # its clients and readers have no common base
        raise AsrError(f"{name} has no tokeniser of letters, such as a vocab.json.") from error
    try:
        extractor = transformers.AutoFeatureExtractor.from_pretrained(place, **options).to_dict()
    except OSError:  # a folder may do without, and then has the usual one
        extractor = {}

    head = LinearSoftmax(model.lm_head.in_features, model.lm_head.out_features)
    head.linear = model.lm_head
    hmms = _topology(tokenizer, head.outputs, model.config.pad_token_id, name)
    speller = PhoneSpeller({}, None, phones=[*filter(None, hmms.tokens)]) if has_phones else None
    hmms = hmms.replace(speller=speller, adapter=adapter)
    return {
        "front_end": CtcEncoder(settings_of(model), without_code(extractor), origin, model=model),
        "decoder": FreeSpelling(beam=20.0, max_active=300, lm_scale=0.3, usual_misfit=0.1),
        "hmms": hmms,
        "acoustic": CtcScores(head, torch.tensor(hmms.letters)),
        "spoken_language": adapter and language_of(adapter),
    }


def _file_in(name: str, file: str, revision: str | None) -> str | None:
    from transformers.utils import cached_file

    try:
        return cached_file(place_of(name), file, revision=revision)
    except OSError:
        return None


def _json_in(name: str, file: str, revision: str | None) -> dict[str, Any]:
    """Empty if the model has no such file."""
    try:
        path = _file_in(name, file, revision)
        return {**json.loads(Path(path).read_bytes())} if path else {}
    except (OSError, ValueError, TypeError) as error:
        raise AsrError(f"Cannot read {file} of {name}: {error}.") from error


def _load_adapter(model: Any, name: str, revision: str | None, adapter: str, is_own: bool) -> None:
    """Its layers and its head. A folder may have those of its own language among its weights."""
    files = [f"adapter.{adapter}.{suffix}" for suffix in ("safetensors", "bin")]
    if not any(_file_in(name, file, revision) for file in files):
        if is_own:
            return
        raise AsrError(f"{name} has the letters of {adapter}, but {files[0]} cannot be found.")
    try:
        model.load_adapter(adapter, revision=revision)
    except (OSError, ValueError, RuntimeError) as error:
        raise AsrError(f"Cannot load the adapter {adapter} of {name}: {error}") from error


def _topology(tokenizer: Any, units: int, config_blank: int | None, name: str) -> CtcTopology:
    # The tokens that were added for one language may have the numbers of another's letters.
    own = {unit: token for token, unit in tokenizer.get_vocab().items()}
    own |= {unit: token for token, unit in tokenizer.encoder.items()}
    ids = {token: unit for unit, token in own.items() if unit < units}
    if any(token.startswith("▁") and len(token) > 1 for token in ids):
        raise AsrError(f"{name} spells with pieces of words. Only models of letters are supported.")
    blank = ids.get(str(tokenizer.pad_token), config_blank or 0)
    between = (str(tokenizer.word_delimiter_token), "|", " ", "▁")
    delimiter = next((ids[token] for token in between if token in ids), blank)
    tokens = [""] * units
    for token, unit in ids.items():
        is_special = len(token) > 2 and token[0] + token[-1] in ("<>", "[]")
        tokens[unit] = "" if is_special or unit in (blank, delimiter) else token
    if getattr(tokenizer, "do_lower_case", False):
        tokens = [token.lower() for token in tokens]
    if not any(tokens):
        raise AsrError(f"{name} has no letters in its vocabulary.")
    return CtcTopology({}, tokens, blank, delimiter)
