"""Which of a TextGrid's tiers say what was spoken.

Tiers that describe the same speech, such as its sentences, words, phones and translation, cover the
same time and share boundaries or words. Those of different speakers do not. So the tiers are ranked
by how much they look like a transcript, and each is taken unless it describes one already taken.
"""

import re
import statistics
import unicodedata
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from asr.formats.htk.strings import is_marker

# Whole words of a name, without accents. They settle what the content leaves open.
_ROLES = {
    "words": "words?|palavras?|palabras?|mots?|wort|worter|woord(en)?|parole|tokens?"
    "|ort|ortho|orthograph(y|ic|ie)|ortografi(a|ca)",
    "sentences": "sentences?|utterances?|utts?|phrases?|frases?|text[oe]?|transcri\\w+|speech",
    "phones": "phon(e|eme|etic)?s?|fon(e|ema)?s?|segments?|syll?(ab[le]e?)?s?|silabas?|ipa|sampa"
    "|mau|kan|tones?",
    "remarks": "notes?|notas?|comments?|comentarios?|misc|noises?|events?|gloss(es)?|pos"
    "|translations?|traducao",
}
_NAME_PART = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])")
_PAUSE = re.compile(r"(?i)[#+*_.…-]*|<(p:?|#|sp)>|\{(sl|sp)\}")
_ACTIVITY = {"sounding", "silent", "speech", "silence", "pause"}  # a detector's labels
_PHONETIC = re.compile(r"[\d@:|{}\\~\u0250-\u02ff]|(?<=[a-z])[A-Z]")  # of IPA and SAMPA

_PHONE_SECONDS, _PHONE_LETTERS = 0.15, 2.2  # a tier of phones has less of both in an interval
_LONGEST_WORD = 2.0  # seconds
_SLOWEST, _FASTEST = 1.0, 35.0  # letters in a second of speech
_SAME_TIME = 0.002  # seconds
_MOST = 0.8


class Interval(NamedTuple):
    start: float
    end: float
    label: str


class Tier:
    """Its `intervals` are those that are no pauses."""

    def __init__(self, name: str, intervals: Iterable[Interval]) -> None:
        self.name = name
        self.intervals = sorted(
            Interval(max(start, 0.0), end, label)
            for start, end, label in intervals
            if not (_PAUSE.fullmatch(label) or is_marker(label))
        )
        if any(end < start for start, end, _ in self.intervals):
            raise ValueError("an interval ends before it starts")
        self.text = " ".join(label for *_, label in self.intervals)
        self.seconds = sum(end - start for start, end, _ in self.intervals)
        parts = {part: role for part in _NAME_PART.findall(name) if (role := _role_of(part))}
        self.roles = {*parts.values()}
        rest = _NAME_PART.sub(lambda part: "" if part[0] in parts else part[0], name)
        self.speaker = rest.strip(" -_@:./") if parts else name

    @cached_property
    def letters(self) -> int:
        """A Chinese character or a Korean syllable says about as much as three."""
        wide = sum(unicodedata.east_asian_width(c) == "W" for c in self.text)
        return sum(unicodedata.category(c)[0] in "LMN" for c in self.text) + 2 * wide

    @cached_property
    def words(self) -> Counter[str]:
        return Counter(re.findall(r"\w+", self.text.casefold()))

    @cached_property
    def edges(self) -> list[float]:
        return sorted({time for start, end, _ in self.intervals for time in (start, end)})

    @cached_property
    def has_sentences(self) -> bool:
        own = (b - a for a, b, label in self.intervals if " " in label or b - a > _LONGEST_WORD)
        return sum(own) > self.seconds / 4

    @cached_property
    def is_never_speech(self) -> bool:
        """Phones, pauses or remarks. A speaker may be called Tone, but then has sentences."""
        if len(self.words) > 1 and self.words.keys() <= _ACTIVITY:
            return True
        if "words" in self.roles or self.has_sentences:
            return "remarks" in self.roles
        count = len(self.intervals)
        is_brief = statistics.median(b - a for a, b, _ in self.intervals) < _PHONE_SECONDS
        are_phones = count > 2 and is_brief and self.letters < _PHONE_LETTERS * count
        return are_phones or bool(self.roles & {"phones", "remarks"})

    @cached_property
    def is_doubtful(self) -> bool:
        """It is speech only where no other tier has any."""
        is_sayable = _SLOWEST * self.seconds <= self.letters <= _FASTEST * self.seconds
        return "words" not in self.roles and ("phones" in self.roles or not is_sayable)

    def overlaps(self, other: "Tier") -> bool:
        """Whether most of the shorter one's time is also the other's."""
        shared, first = 0.0, 0
        for start, end, _ in self.intervals:
            while first < len(other.intervals) and other.intervals[first].end <= start:
                first += 1
            last = bisect_left(other.intervals, end, first, key=lambda own: own.start)
            shared += sum(min(end, b) - max(start, a) for a, b, _ in other.intervals[first:last])
        return shared >= _MOST * min(self.seconds, other.seconds)

    def has_words_of(self, other: "Tier") -> bool:
        most = max(self.words.total(), other.words.total())
        return (self.words & other.words).total() > _MOST * most

    def has_edges_of(self, other: "Tier") -> bool:
        few, many = sorted([self.edges, other.edges], key=len)
        places = ((time, bisect_left(many, time - _SAME_TIME)) for time in few)
        shared = sum(at < len(many) and many[at] <= time + _SAME_TIME for time, at in places)
        return 2 * shared > len(few)

    def is_layer_of(self, other: "Tier") -> bool:
        """Whether both describe the same speech."""
        if self.speaker != other.speaker and all(
            "words" in t.roles and t.speaker for t in (self, other)
        ):
            return self.overlaps(other) and self.has_words_of(other) and self.has_edges_of(other)
        return self.overlaps(other) and (self.has_edges_of(other) or self.has_words_of(other))

    def annotates(self, taken: "Tier") -> bool:
        # Beside a tier that is called just "words", the others are not named after speakers.
        is_the_words = "words" in taken.roles and taken.speaker in ("", self.speaker)
        is_lesser = self.is_doubtful or (is_the_words and "words" not in self.roles)
        return self.is_layer_of(taken) or (is_lesser and self.overlaps(taken))


def transcribing(tiers: Sequence[Tier]) -> list[Tier]:
    """One tier for each speaker, in the file's order. All the `tiers` have intervals."""

    def faults(tier: Tier) -> tuple[bool | int, ...]:
        """The gravest first."""
        layers = [other for other in tiers if other is not tier and tier.is_layer_of(other)]
        finer = (t for t in layers if len(t.intervals) >= len(tier.intervals) and not t.is_doubtful)
        return (
            "words" not in tier.roles,
            tier.is_doubtful,
            any(2 * tier.letters < other.letters for other in finer),  # it only names its spans
            10 * len(_PHONETIC.findall(tier.text)) > len(tier.text),
            not any(
                map(tier.has_words_of, layers)
            ),  # sentences and their words bear each other out
            "sentences" not in tier.roles,
            len(tier.intervals),  # syllables divide words
        )

    taken: list[Tier] = []
    for tier in sorted((tier for tier in tiers if not tier.is_never_speech), key=faults):
        if not any(map(tier.annotates, taken)):
            taken.append(tier)
    return [tier for tier in tiers if tier in taken]


def _role_of(word: str) -> str | None:
    bare = "".join(c for c in unicodedata.normalize("NFD", word.lower()) if c.isalpha())
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, bare)), None)
