"""`asr htk import` and `asr htk export`."""

from argparse import Namespace
from pathlib import Path

from asr.commands.htk.folders import check_unused, write_folder
from asr.decoding.continuous import Language, OnePass
from asr.errors import AsrError, complain, listing
from asr.features.base import FrontEnd
from asr.formats.htk.config import read_config
from asr.formats.htk.exporting import exported, htk_names, kind_of
from asr.formats.htk.feature_settings import sample_rate_of
from asr.formats.htk.front_end import HtkFrontEnd
from asr.formats.htk.importing import imported
from asr.formats.htk.lists import read_model_list
from asr.formats.htk.mmf import ModelSet
from asr.formats.htk.mmf_reading import read_mmf
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.hmm.speller import Lexicon, Speller
from asr.recognition.recognizer import Recognizer
from asr.text.grammar.reading import read_grammar
from asr.text.grammar.word_graph import WordGraph
from asr.text.grammar.word_pairs import word_loop
from asr.text.pronunciation.lexicon import read_lexicon


def export(options: Namespace) -> int:
    check_unused(options.output)
    recognizer = Recognizer.load(options.model_dir, options.trust)
    write_folder(options.output, exported(recognizer))
    if not isinstance(recognizer.front_end, HtkFrontEnd):
        complain("HCopy cannot compute this model's features: use asr htk features --model.")
    return 0


def import_(options: Namespace) -> int:
    check_unused(options.output)
    like = Recognizer.load(options.like, options.trust) if options.like else None
    old = like.hmm_parts()[0] if like else None
    models = read_mmf(options.mmf)
    if not models.models:
        raise AsrError(f"There are no models in {', '.join(map(str, options.mmf))}.")
    front_end = like.front_end if like and not options.config else _front_end(options, models)
    _check_features(front_end, models)
    tied = read_model_list(options.list) if options.list else {name: name for name in models.models}
    silence = options.silence_probability
    if silence is None:
        silence = old.silence_probability if old else 0.5
    names = htk_names(old) if old else {}
    hmms, acoustic = imported(models, tied, options.silence, silence, complain, [*names.values()])
    hmms = hmms.replace(speller=Speller(_entries(options, hmms), options.language))
    if like and old and not options.grammar:
        recognizer = like.replace(front_end=front_end, hmms=hmms.with_words(old.words))
    else:
        words = _language(options.grammar, hmms)
        decoder = OnePass(Language.of(words), lm_scale=3.0 if options.grammar else 10.0)
        recognizer = Recognizer(front_end, decoder, hmms.with_words(words.words))
    search = {name: getattr(options, name) for name in ("lm_scale", "word_penalty")}
    recognizer = recognizer.with_search(**{k: v for k, v in search.items() if v is not None})
    recognizer.replace(acoustic=acoustic).save(options.output)
    return 0


def _front_end(options: Namespace, models: ModelSet) -> HtkFrontEnd:
    if not options.config:
        raise AsrError("Give HCopy's settings with --config, or a model's features with --like.")
    config = read_config(*options.config)
    if models.kind and models.kind.base == "USER":
        raise AsrError("The models take USER features. Name the model that makes them with --like.")
    if models.kind:  # HTK often adds the deltas only as it loads the features
        config["TARGETKIND"] = str(models.kind)
    if not (rate := options.sample_rate or sample_rate_of(config)):
        raise AsrError("The config has no SOURCERATE. Give the training audio's --sample-rate.")
    return HtkFrontEnd(rate, config)


def _check_features(front_end: FrontEnd, models: ModelSet) -> None:
    kind, dims = kind_of(front_end), front_end.dims
    if (models.kind or kind, models.dims) != (kind, dims):
        raise AsrError(
            f"The models take {models.dims} values of {models.kind or kind}, but the features have "
            f"{dims} of {kind}. Check NUMCEPS, and that these are the settings used in training."
        )


def _entries(options: Namespace, hmms: HmmSet) -> Lexicon:
    """The dictionary without its silences, and without words that have a phone with no model."""
    known, silences = hmms.hmm_index.keys() - {SILENCE}, {options.silence, "sp"}
    entries, lost = {}, []
    for word, variants in read_lexicon(options.dictionary, keep_stress=True).items():
        spoken = [phones for each in variants if (phones := [p for p in each if p not in silences])]
        if usable := [phones for phones in spoken if {*phones} <= known]:
            entries[word] = usable
        elif spoken:
            lost.append(f"{word} ({' '.join(sorted({*spoken[0]} - known))})")
    if not entries:
        raise AsrError(
            f"No word of {options.dictionary} has models for its phones: {listing(lost)}."
        )
    if lost:
        complain(f"Left out, because a phone has no model: {listing(lost)}.")
    return entries


def _language(grammar: Path | None, hmms: HmmSet) -> WordGraph:
    assert hmms.speller
    return read_grammar(grammar) if grammar else word_loop(hmms.speller.entries)
