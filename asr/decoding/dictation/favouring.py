"""Making a decoder of open speech favour a user's words."""

import math
from collections.abc import Sequence

import numpy as np

from asr.decoding.dictation.decoder import Dictation
from asr.decoding.dictation.search_lm import SearchLm, sorted_phones
from asr.decoding.dictation.word_list import WordList, pronunciations
from asr.decoding.spelling import FreeSpelling
from asr.errors import AsrError, complain, listing
from asr.hmm.compiled import NONE
from asr.hmm.hmm_set import HmmSet
from asr.text.lm.ngrams import UNKNOWN, NGrams, Table
from asr.text.transcripts import scored_words
from asr.text.word_lists import Entry

_SHARE = 0.1  # of the probability that backing off gives to all words
_LEAST_ENTRIES = 100  # a shorter list is no surer sign that one of its words is being said
# Without a language model, the nats that a listed word gains for each letter, and loses by the log
# of the list's length. Any other word costs nothing.
_PER_LETTER, _PER_RIVAL = 1.0, 0.5


def favoured(
    decoder: Dictation | FreeSpelling,
    hmms: HmmSet,
    entries: Sequence[Entry],
    language: str | None = None,
) -> tuple[Dictation | FreeSpelling, HmmSet]:
    """The same with these words, besides any that it has. `language` writes out numbers."""
    if not entries:
        return decoder, hmms
    if isinstance(decoder, FreeSpelling):
        hmms = hmms.replace(lexicon=hmms.lexicon | {UNKNOWN: [[UNKNOWN]]})
        any_word = NGrams.from_tables([UNKNOWN], [Table(*np.zeros((3, 1), int))])
        decoder = Dictation(SearchLm.of(any_word, hmms), **decoder.settings, word_beam=1.0)
    language = language or (hmms.speller.language if hmms.speller else None)
    ways = {e.text: [scored_words(s, language) for s in (e.text, *e.sounds_like)] for e in entries}
    lexicon = (decoder.listed.lexicon(hmms) if decoder.listed else {}) | pronunciations(ways, hmms)
    if not lexicon:
        raise AsrError(f"The model can pronounce none of the listed words: {listing([*ways])}.")
    if left_out := [text for text in ways if text not in lexicon]:
        complain(f"Left out of the list, with no pronunciation: {listing(left_out)}.")
    phones, words = sorted_phones(enumerate(lexicon.values()), hmms)
    rivals = math.log(max(len(lexicon), _LEAST_ENTRIES))
    logs = np.full(len(words), math.log(_SHARE) - rivals)
    if [hmms.words[word] for word in decoder.lm.histories.words[:2]] == [UNKNOWN]:
        # The look-ahead pays a gain at once, and a larger one would push all else out of the beam.
        gains = np.minimum(_PER_LETTER * (phones != NONE).sum(1), decoder.beam / 2)
        logs = (gains - _PER_RIVAL * rivals) / decoder.lm_scale
    listed = WordList([*lexicon], phones, words, logs.astype(np.float32))
    return decoder.replace(listed=listed), hmms
