"""A pretrained CTC model or Whisper, as the parts of a recogniser."""

from typing import Any

import torch

from asr.decoding.spelling import FreeSpelling
from asr.decoding.whisper.decoder import WhisperSearch
from asr.decoding.whisper.loading import load_whisper
from asr.decoding.whisper.samples import Samples
from asr.errors import AsrError
from asr.features.pretrained.ctc import KINDS, CtcEncoder
from asr.features.pretrained.hub import kind_of, place_of, pretrained, settings_of, without_code
from asr.hmm.ctc import CtcTopology
from asr.models.neural.ctc import CtcScores, LinearSoftmax


def pretrained_parts(name: str) -> dict[str, Any]:
    if kind_of(name, ("whisper", *KINDS)) != "whisper":
        return _ctc_parts(name)
    return {"front_end": Samples(), "decoder": WhisperSearch(load_whisper(name))}


def _ctc_parts(name: str) -> dict[str, Any]:
    import transformers

    model, origin = pretrained(name, KINDS, loader="AutoModelForCTC")
    place = place_of(name)
    options: dict[str, Any] = {"revision": origin["revision"], "trust_remote_code": False}
    try:
        tokenizer = transformers.Wav2Vec2CTCTokenizer.from_pretrained(place, **options)
    except Exception as error:  # its clients and readers have no common base
        raise AsrError(f"{name} has no tokeniser of letters, such as a vocab.json.") from error
    try:
        extractor = transformers.AutoFeatureExtractor.from_pretrained(place, **options).to_dict()
    except OSError:  # a folder may do without, and then has the usual one
        extractor = {}

    head = LinearSoftmax(model.lm_head.in_features, model.lm_head.out_features)
    head.linear = model.lm_head
    hmms = _topology(tokenizer, head.outputs, model.config.pad_token_id, name)
    settings = settings_of(model), without_code(extractor), origin
    return {
        "front_end": CtcEncoder(*settings, model=model),
        "decoder": FreeSpelling(beam=20.0, max_active=300, lm_scale=0.3, usual_misfit=0.1),
        "hmms": hmms,
        "acoustic": CtcScores(head, torch.tensor(hmms.letters)),
    }


def _topology(tokenizer: Any, units: int, config_blank: int | None, name: str) -> CtcTopology:
    ids = {token: unit for token, unit in tokenizer.get_vocab().items() if unit < units}
    if any(token.startswith("▁") and len(token) > 1 for token in ids):
        raise AsrError(f"{name} spells with pieces of words. Only models of letters are supported.")
    blank = ids.get(str(tokenizer.pad_token), config_blank or 0)
    between = (str(tokenizer.word_delimiter_token), "|", " ", "▁")
    delimiter = next((ids[token] for token in between if token in ids), blank)
    tokens = [""] * units
    for token, unit in ids.items():
        is_special = len(token) > 2 and token[0] + token[-1] in ("<>", "[]")
        tokens[unit] = "" if is_special or unit in (blank, delimiter) else token
    if not any(tokens):
        raise AsrError(f"{name} has no letters in its vocabulary.")
    return CtcTopology({}, tokens, blank, delimiter)
