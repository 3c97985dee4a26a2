"""Checking a run's language before it trains, and not in its last stage."""

from functools import partial

from omegaconf import DictConfig, OmegaConf

from asr.data.utterance import Corpus
from asr.errors import AsrError, complaints
from asr.hmm.speller import Speller
from asr.text.languages import is_whispers
from asr.text.pronunciation.g2p import check_language, has_rules
from asr.text.pronunciation.lexicon import read_lexicon
from asr.training.settings import build

# Voices and Whisper cannot do without the language. The rest only write out its numbers.
_NEEDED = "data.language", "model.voices.language", "model.whisper.language"
_OTHERS = "language", "lm.language", "data.normalise", "model.rescore.language"


def check_codes(config: DictConfig) -> None:
    """An unknown code is refused if something needs its rules, and otherwise named."""
    value = partial(OmegaConf.select, config)
    needed = [*map(value, _NEEDED)]
    if _has_phones(config) and not value("model.topology.lexicon"):
        needed.append(value("model.topology.language"))
    if is_required := value("model.rescore.required"):
        needed.append(value("model.rescore.language"))
    settings = {str(value(setting)): setting for setting in reversed((*_OTHERS, *_NEEDED))}
    for setting in settings.values():  # each code once, under the name that was typed
        check_language(code := value(setting), setting, code in needed)
    code, name = value("model.rescore.language"), str(value("model.rescore.name"))
    if is_required and name.startswith("openai/") and not is_whispers(code):
        raise AsrError(f"{name} does not know the language {code!r}, so it is no second pass.")


def check_lexicon(config: DictConfig, corpus: Corpus) -> None:
    """With no rules to fall back on, it must have a grammar's words. The first stage looks up
    those of the transcripts, and an n-gram model leaves out what it lacks."""
    language, lexicon = (
        OmegaConf.select(config, f"model.topology.{name}") for name in ("language", "lexicon")
    )
    has_grammar = config.lm.grammar and config.decoder.get("kind", "isolated") != "isolated"
    can_guess = language and has_rules(str(language))
    if can_guess or not (has_grammar and lexicon and _has_phones(config)):
        return
    with complaints():  # the stages make them again
        graph = build(config.lm, "lm").graph([utterance.words for utterance in corpus.train])
        speller = Speller(read_lexicon(str(lexicon)), language)
    speller(speller.unlisted(graph.words))


def _has_phones(config: DictConfig) -> bool:
    return OmegaConf.select(config, "model.topology.units") in ("auto", "phones", "syllables")
