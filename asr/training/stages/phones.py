"""The last stage of a recogniser that hears phones, and may convert them to words."""

from itertools import chain
from pathlib import Path
from typing import Literal

from asr.decoding.converters import DtwConverter, OneStageConverter, count_bigrams
from asr.decoding.dictation.decoder import Dictation
from asr.decoding.dictation.search_lm import SearchLm
from asr.decoding.phones import PhonesToWords, phones_as_words, spelled
from asr.errors import AsrError
from asr.recognition.recognizer import Recognizer
from asr.text.lm.estimation import estimate
from asr.text.lm.raw_text import read_sentences
from asr.text.pronunciation.phone_distances import read_phone_distances
from asr.training.run import Run
from asr.training.search_weights import calibrated, scored, tuned

_MAX_ACTIVE = 1000


def recognise_phones(
    recognizer: Recognizer,
    run: Run,
    order: int = 0,
    converter: Literal["dtw", "one_stage"] | None = None,
    sentences: str | None = None,
    language: str | None = None,
    bigram_weight: float = 0.2,
    distances: str | None = None,
) -> Recognizer:
    """Exactly as in conf/decoder/phones.yaml, which explains the arguments."""
    if order < 0:
        raise AsrError(f"The order of the phones' n-grams must be 0 or more, not {order}.")
    hmms, acoustic = recognizer.hmm_parts()
    phones = phones_as_words(hmms)
    texts = [example.utterance.words for example in run.train if not example.utterance.is_copy]
    counted = [spelled(words, hmms) for words in texts] if order else [phones.words]
    model = SearchLm.of(estimate(counted, max(order, 1)), phones)
    dev, typical = (
        [(tuple(spelled(words, hmms)), chunks) for words, chunks in part]
        for part in scored(run, hmms, acoustic)
    )
    search = Dictation(model, max_active=_MAX_ACTIVE)
    loop = calibrated(search, phones, typical, recognizer.front_end.hop, is_dense=True)
    loop = loop.replace(lm_scale=loop.lm_scale / 2, beam=loop.beam / 3)  # a phone is soon decided
    decoder = PhonesToWords(phones, tuned(loop, phones, dev, None, None, run.journal))
    if converter is None:
        return recognizer.replace(decoder=decoder)

    if sentences:
        texts = [tuple(line.split()) for line in read_sentences(Path(sentences), language)]
    words = list(dict.fromkeys(chain(*texts)))
    hmms, table = hmms.with_words(words), read_phone_distances(distances) if distances else ()
    lexicon = {word: hmms.lexicon[word] for word in words}
    if converter == "dtw":
        decoder.converter = DtwConverter([*map(" ".join, texts)], lexicon, table)
    else:
        bigrams = count_bigrams(texts, lexicon)
        decoder.converter = OneStageConverter(lexicon, bigrams, bigram_weight, table)
    return recognizer.replace(hmms=hmms, decoder=decoder)
