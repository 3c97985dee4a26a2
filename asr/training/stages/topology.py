"""Stages that decide which HMMs there are."""

from collections import Counter
from pathlib import Path
from typing import Literal

import torch
from numpy import ndarray

from asr.errors import AsrError, listing
from asr.hmm.hmm_set import SILENCE, Ending, HmmSet, left_to_right, normalised
from asr.hmm.speller import Speller, phones_of
from asr.recognition.recognizer import Recognizer
from asr.text.languages import plain_code
from asr.text.pronunciation.g2p import BRAZILIAN_PHONES
from asr.text.pronunciation.lexicon import read_lexicon
from asr.training.batches import Batches, align
from asr.training.run import Run

Units = Literal["auto", "words", "phones", "syllables", "letters"]

CLICK_STATES = 2

_SHORTEST_WORD, _SHORTEST_PHONE, _STATE = 0.08, 0.03, 0.035  # seconds
_FREQUENT = 10  # occurrences that a word, syllable or phone needs for an HMM of its own


def make_hmms(
    recognizer: Recognizer,
    run: Run,
    states: int | None = None,
    max_jump: int = 1,
    silence_states: int = 1,
    silence_probability: float = 0.5,
    ending: Ending = "last",
    states_by_word: dict[str, int] | None = None,
    units: Units = "words",
    phone_states: int | None = None,
    language: str | None = None,
    lexicon: str | None = None,
    click: bool = False,
    early_exit: bool = False,
    nearest_phones: bool = False,
) -> Recognizer:
    """A left-to-right HMM for each word or part of a word in the transcripts, and for silence.

    Args:
        states: for a word; by default one for each frame in 80 ms, the shortest that it can last.
        phone_states: likewise in 30 ms, but at most 3.
        click: let a silence hold lip smacks and breaths, in two further states.
        early_exit: let a phone end after any state, as fast speech needs with long frames.
        nearest_phones: say a phone that is rare or absent in training as the nearest other one.
    """
    frames_in = recognizer.front_end.frames_in
    states = frames_in(_SHORTEST_WORD) if states is None else states
    phone_states = min(3, frames_in(_SHORTEST_PHONE)) if phone_states is None else phone_states
    if min(states, phone_states, max_jump, silence_states, *(states_by_word or {}).values()) < 1:
        raise AsrError(
            "Every number of states in model.topology, and max_jump, must be at least 1."
        )
    counts = Counter(word for example in run.train for word in example.utterance.words)
    words = sorted(counts)
    if units == "auto":
        units = "phones" if language or lexicon else _units_without_a_language(run, counts)
    if units == "words":
        speller, spellings = None, {word: [[word]] for word in words}
        sizes = {word: (states_by_word or {}).get(word, states) for word in words}
    else:
        speller = _speller(units, language, lexicon, counts)
        if nearest_phones and units == "phones":
            speller = speller.with_phones(counts, _FREQUENT)
        spellings = speller(words)
        note_guesses(speller, words, run)
        names = {name for variants in spellings.values() for names in variants for name in names}
        # Every phone that a new word may need gets an HMM, even if nothing here can train it.
        names |= {phone for name in names for phone in phones_of(name)}
        names |= {p for variants in speller.entries.values() for phones in variants for p in phones}
        names |= {*BRAZILIAN_PHONES} if plain_code(speller.language or "") == "pt-br" else set()
        further = min(2, frames_in(2 / 3 * _SHORTEST_PHONE))  # states for a syllable's vowel
        sizes = {
            name: phone_states + further * (len(phones_of(name)) - 1) for name in sorted(names)
        }
        run.journal.say(f"  {len(words)} words are spelled with {len(sizes)} {units}")
    sizes = {SILENCE: silence_states + CLICK_STATES * click} | sizes
    table = left_to_right([*sizes.values()], max_jump)
    if early_exit and speller:
        table[:, -1] = table.max(1)
        table = normalised(table)
    if click:
        _open_click(table, silence_states)
    hmms = HmmSet(
        spellings, [*sizes], [*sizes.values()], table, silence_probability, ending, speller
    )
    return recognizer.replace(hmms=hmms)


def has_click(hmms: HmmSet) -> bool:
    return any(0 <= to < state for state, to, _ in hmms.moves[hmms.hmm_index[SILENCE]])


def _open_click(table: ndarray, silence_states: int) -> None:
    """Make the last states of the first HMM a detour, from the silence's end back to its start."""
    quiet, last = silence_states - 1, silence_states + CLICK_STATES - 1
    table[quiet, -1] = table[quiet, quiet]
    table[last, 0] = table[last, last]
    table[: last + 1] = normalised(table[: last + 1])


def _units_without_a_language(run: Run, counts: Counter[str]) -> Units:
    single = all(len(example.utterance.words) == 1 for example in run.train)
    covered = sum(count for count in counts.values() if count >= _FREQUENT) / counts.total()
    return "words" if single or covered > 0.95 else "letters"


def _speller(
    units: Units, language: str | None, lexicon: str | None, counts: Counter[str]
) -> Speller:
    if units == "letters":
        return Speller({}, "letters")
    if not (language or lexicon):
        raise AsrError(f"units={units} needs a language=... or a lexicon=FILE.")
    listed = read_lexicon(Path(lexicon), keep_stress=True) if lexicon else {}
    speller = Speller({}, language).with_entries(listed)
    return speller.with_syllables(counts, _FREQUENT) if units == "syllables" else speller


def note_guesses(speller: Speller | None, words: list[str], run: Run) -> None:
    if speller and speller.entries and speller.language and (guessed := speller.unlisted(words)):
        run.journal.note(f"Not in the lexicon, so pronounced by rule: {listing(guessed)}.")


def fit_sizes(
    recognizer: Recognizer, run: Run, frames_per_state: float | None = None
) -> Recognizer:
    """Give each word's HMM a number of states that suits how long it lasts in the training data."""
    hmms, acoustic = recognizer.generative_parts()
    if hmms.speller:  # phones keep their sizes
        return recognizer
    # With fewer than two frames a state, a word could not be said much faster than usual.
    frames_per_state = frames_per_state or max(2.0, round(_STATE / recognizer.front_end.hop, 3))
    occupancy = torch.zeros(hmms.num_units)
    uses: Counter[str] = Counter()
    for example, units in align(recognizer, Batches.for_training(hmms, run), run):
        occupancy += units.bincount(minlength=hmms.num_units)
        uses.update(example.utterance.words)
    sizes, parents = [], []
    for name in hmms.names:
        states = hmms.states_of(name)
        frames = occupancy[states] + 1e-3
        size = (
            max(2, round(float(frames.sum()) / uses[name] / frames_per_state))
            if uses[name]
            else len(states)
        )
        # Each new state copies the old one that holds its share of the frames.
        shares = (torch.arange(size) + 0.5) / size * frames.sum()
        parents.append(states[0] + torch.searchsorted(frames.cumsum(0), shares))
        sizes.append(size)
    table = left_to_right(sizes, hmms.max_jump)
    if has_click(hmms):
        _open_click(table, sizes[0] - CLICK_STATES)
    hmms = hmms.replace(sizes=sizes, log_transitions=table)
    return recognizer.replace(hmms=hmms, acoustic=acoustic.select(torch.cat(parents)))
