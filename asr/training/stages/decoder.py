"""The last stage: the decoder for sentences, its language and its weights."""

from typing import Literal

from asr.decoding.continuous import LevelBuilding, OnePass, SentenceDecoder
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.isolated import IsolatedWords
from asr.decoding.language import Language
from asr.errors import AsrError, listing
from asr.hmm.hmm_set import HmmSet
from asr.recognition.confidence import threshold_of
from asr.recognition.recognizer import Recognizer
from asr.tasks.catalogue import Task
from asr.text.lm.bigram_graph import bigram_graph
from asr.text.lm.ngrams import NGrams
from asr.training.run import Run
from asr.training.search_weights import calibrated, scored, tuned
from asr.training.stages.language import LanguageOptions
from asr.training.stages.topology import note_guesses

Kind = Literal["auto", "isolated", "one_pass", "level_building", "tree", "linear"]


def connect_words(
    recognizer: Recognizer,
    run: Run,
    lm: LanguageOptions,
    kind: Kind = "auto",
    beam: float | None = None,
    max_active: int = 5000,
    lm_scale: float | None = None,
    word_penalty: float | None = None,
    rejection: float | Literal["auto"] | None = "auto",
    task: Task | None = None,
    post_process: bool = False,
    word_beam: float = 0.5,
    look_ahead: bool = True,
) -> Recognizer:
    """Replace the isolated-word decoder, unless it is all that the transcripts need."""
    sentences = [e.utterance.words for e in run.train if not e.utterance.is_copy]
    has_phrases = bool(getattr(recognizer.decoder, "phrases", ()))
    single = (has_phrases or all(len(words) == 1 for words in sentences)) and not lm.is_given
    if kind == "isolated" or (kind == "auto" and single):
        return recognizer
    if type(recognizer.decoder) is not IsolatedWords or recognizer.decoder.durations:
        raise AsrError("Duration models, combinations and word classifiers need decoder=isolated.")
    language = lm.model(sentences, run.held_out)
    known, acoustic = recognizer.hmm_parts()

    decoder: SentenceDecoder
    if isinstance(language, NGrams) and _searches_lexicon(kind, language, known):
        hmms, searched, left_out = search_lm(language, known)
        if left_out:
            run.journal.note(f"Left out, with no pronunciation: {listing(left_out)}.")
        decoder = Dictation(
            searched, word_beam=word_beam, tree=kind != "linear", look_ahead=look_ahead
        )
    elif kind in ("tree", "linear"):
        raise AsrError(f"decoder={kind} needs an n-gram model. Grammars use decoder=one_pass.")
    else:
        words = bigram_graph(language) if isinstance(language, NGrams) else language
        hmms, decoder = known.with_words(words.words), OnePass(Language.of(words))
    note_guesses(hmms.speller, hmms.words[len(known.words) :], run)

    dev, typical = scored(run, hmms, acoustic)
    decoder = calibrated(decoder, hmms, typical, recognizer.front_end.hop)
    decoder = decoder.replace(beam=decoder.beam if beam is None else beam, max_active=max_active)
    decoder = tuned(decoder, hmms, dev, lm_scale, word_penalty, run.journal)
    threshold = decoder.default_threshold if rejection == "auto" else threshold_of(rejection)
    if kind == "level_building":
        decoder = LevelBuilding(**decoder.arguments())
    rules = lm.graph(sentences).rules if lm.grammar else None
    meanings = {"task": task, "post_process": post_process, "rules": rules}
    return recognizer.replace(
        hmms=hmms, decoder=decoder, threshold=threshold if lm.grammar else 0.0, **meanings
    )


def _searches_lexicon(kind: Kind, model: NGrams, hmms: HmmSet) -> bool:
    if model.classes:  # a compiled graph has no place for them
        return True
    by_default = hmms.ending == "last" if kind == "auto" else kind == "one_pass" and model.order > 2
    return by_default or kind in ("tree", "linear")
