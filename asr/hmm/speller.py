"""How words are spelled with sub-word HMMs."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import islice, pairwise

from asr.errors import listing
from asr.support.parts import Part
from asr.text.pronunciation.g2p import (
    UnpronounceableError,
    event_phone,
    has_rules,
    is_vowel,
    pronounce,
    weak_forms,
)
from asr.text.pronunciation.lexicon import without_stress
from asr.text.pronunciation.nearest import nearest_phones
from asr.text.tokens import FREE_TEXT, is_event, plain

Lexicon = dict[str, list[list[str]]]

_JOINT = "·"  # between the two phones in a syllable's name


class Speller(Part):
    """
    Args:
        entries: known pronunciations, looked up in any case.
        language: of the rules that pronounce the other words.
        syllables: the consonant-vowel pairs that have an HMM of their own.
        phones: if any are given, the rules' other phones give way to the nearest of these.
        stressed: for entries whose dictionary marks stress, the same variants with their marks.
    """

    def __init__(
        self,
        entries: Mapping[str, Sequence[Sequence[str]]],
        language: str | None,
        syllables: Sequence[str] = (),
        phones: Sequence[str] = (),
        stressed: Mapping[str, Sequence[Sequence[str]]] | None = None,
    ) -> None:
        self.entries, self.language, self.syllables = dict(entries), language, list(syllables)
        self.phones, self.stressed = list(phones), dict(stressed or {})
        self._folded = {folded(word): word for word in entries}

    def with_entries(self, listed: Lexicon, hmms: Container[str] = ()) -> "Speller":
        """With a dictionary's words, in place of any that differ only in case.

        A stressed vowel shares the HMM of the plain one, unless it is among the `hmms`.
        """
        names = {p: p if p in hmms else bare for p, bare in without_stress(listed).items()}
        given = {*map(folded, listed)}
        entries = {w: own for w, own in self.entries.items() if folded(w) not in given}
        stressed = {w: own for w, own in self.stressed.items() if folded(w) not in given}
        for word, variants in listed.items():
            forms: dict[tuple[str, ...], list[str]] = {}
            for phones in variants:  # no HMM tells apart those that differ only in stress
                own = tuple(names[phone] for phone in phones if names[phone])
                forms.setdefault(own, _with_marks_joined(phones, names))
            entries[word] = [*map(list, forms)]
            if entries[word] != [*forms.values()]:
                stressed[word] = [*forms.values()]
        marks = {"stressed": stressed} if "stressed" in self.arguments() else {}
        return self.replace(entries=entries, **marks)

    def with_stress(self, word: str, names: Sequence[str]) -> list[str]:
        """The HMMs that a word was said with, marked as its dictionary marks them."""
        listed = word if word in self.entries else self._folded.get(folded(word), "")
        variants = zip(self.entries.get(listed, ()), self.stressed.get(listed, ()), strict=False)
        for phones, marked in variants:
            if self._joined(phones) == [*names]:
                rest = iter(marked)
                return [_JOINT.join(islice(rest, len(phones_of(name)))) for name in names]
        return [*names]

    def unlisted(self, words: Iterable[str]) -> list[str]:
        return [
            word for word in words if not (self.lists(word) or is_event(word) or word == FREE_TEXT)
        ]

    def lists(self, word: str) -> bool:
        return folded(word) in self._folded

    def __call__(self, words: Sequence[str]) -> Lexicon:
        guessed = {}
        if unlisted := self.unlisted(words):
            if not (self.language and has_rules(self.language)):
                cause = f", and there are no rules for {self.language!r}" * bool(self.language)
                raise UnpronounceableError(
                    f"The lexicon lacks {listing(unlisted)}{cause}. Add them to it, "
                    "or train with a language=... whose rules can pronounce them.",
                    unlisted,
                )
            # An underscore joins words that are spoken as one.
            parts = pronounce([part for word in unlisted for part in _parts(word)], self.language)
            guessed = {
                w: [[phone for part in _parts(w) for phone in parts[part]]] for w in unlisted
            }
            for word, forms in weak_forms(unlisted, self.language).items():
                guessed[word] += [form for form in forms if form not in guessed[word]]
            guessed = self._with_own_phones(guessed) if self.phones else guessed
        guessed |= {w: [[event_phone(w)]] for w in words if is_event(w) and not self.lists(w)}
        found = {
            w: guessed.get(w) or self.entries.get(w) or self.entries[self._folded[folded(w)]]
            for w in words
        }
        return {
            word: [self._joined(phones) for phones in variants] for word, variants in found.items()
        }

    def _with_own_phones(self, lexicon: Lexicon) -> Lexicon:
        used = {phone for variants in lexicon.values() for own in variants for phone in own}
        near = {phone: nearest_phones(phone, self.phones) for phone in used}
        return {
            word: [
                *map(list, dict.fromkeys(tuple(n for p in own for n in near[p]) for own in said))
            ]
            for word, said in lexicon.items()
        }

    def with_phones(self, counts: Mapping[str, int], minimum: int) -> "Speller":
        """Keep to the phones that occur so often in words with these counts."""
        uses: Counter[str] = Counter()
        for word, variants in self(list(counts)).items():
            for phone in variants[0]:
                uses[phone] += counts[word]
        return self.replace(phones=sorted(phone for phone, n in uses.items() if n >= minimum))

    def _joined(self, phones: Sequence[str]) -> list[str]:
        names: list[str] = []
        for phone in phones:
            if names and names[-1] + _JOINT + phone in self.syllables:
                names[-1] += _JOINT + phone
            else:
                names.append(phone)
        return names

    def with_syllables(self, counts: Mapping[str, int], minimum: int) -> "Speller":
        """Join the pairs that occur so often in words with these counts."""
        pairs: Counter[str] = Counter()
        for word, variants in self(list(counts)).items():
            for first, second in pairwise(variants[0]):
                if is_vowel(second) and not is_vowel(first):
                    pairs[first + _JOINT + second] += counts[word]
        return self.replace(syllables=sorted(pair for pair, n in pairs.items() if n >= minimum))


def _with_marks_joined(phones: Sequence[str], names: Mapping[str, str]) -> list[str]:
    """A mark that stands alone, and so has no HMM's name, goes with the phone after it."""
    joined, marks = [], ""
    for phone in phones:
        if names[phone]:
            joined.append(marks + phone)
        marks = "" if names[phone] else marks + phone
    return joined


def phones_of(name: str) -> list[str]:
    return name.split(_JOINT)


def folded(word: str) -> str:
    return plain(word).casefold()


def _parts(word: str) -> list[str]:
    return word.replace("_", " ").split() or [word]
