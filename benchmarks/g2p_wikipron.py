"""Phone error of the Brazilian rules and of espeak-ng against the closest WikiPron variant.

    python benchmarks/g2p_wikipron.py $ASR_CORPORA/portuguese/wikipron-br.tsv.gz

Glides count as vowels and rhotics are merged. Beyond that, IPA is only mapped to the nearest of
the 38 phones, by the tables below. Study errors on the dev half alone.
"""

import argparse
import hashlib
import json
import re
import time
import unicodedata
from collections import defaultdict

from rapidfuzz.distance import Levenshtein

from asr.text.pronunciation.espeak import ipa_phones
from asr.text.pronunciation.g2p import pronounce
from asr.text.reading import read_text

# IPA that the phone set writes otherwise, or lacks: it has no reduced vowels and no dark l.
NEAREST = {
    "tʃ": "tS", "dʒ": "dZ", "ʃ": "S", "ʒ": "Z", "ɲ": "J", "ʎ": "L", "ɡ": "g", "ɫ": "l",
    "ɛ": "E", "ɔ": "O", "ɐ": "a", "æ": "a", "ɑ": "a", "ə": "a", "ɪ": "i", "ɨ": "i", "y": "i",
    "ʊ": "u",
}  # fmt: skip
MERGED = {"j": "i", "w": "u", "j~": "i~", "w~": "u~", "E~": "e~", "O~": "o~"} | dict.fromkeys(
    "RXɾʁɻɹhɦχʀx", "r"
)
# espeak-ng's own ways of writing a tap, lh and nasal vowels, which are not errors.
ESPEAK_NOTATION = [
    ("ɾ ə", "ɾ"),
    ("l j", "ʎ"),
    ("eɪ ŋ(?=( s)?$)", "e~ j~"),
    ("eɪ(?= ŋ| m [pb])", "e"),
    ("[\u0303~]? (ŋ|m(?= [pb]))", "~"),
]


def from_espeak(ipa: list[str]) -> list[str]:
    text = " ".join(ipa)
    for pattern, replacement in ESPEAK_NOTATION:
        text = re.sub(pattern, replacement, text)
    return from_ipa(text.split())


def from_ipa(ipa: list[str]) -> list[str]:
    phones: list[str] = []
    for segment in ipa:
        segment = unicodedata.normalize("NFD", segment).replace("\u0303", "~")
        for base, nasal in re.findall(r"(tʃ|dʒ|[^\Wʲʷː])(~?)", segment.replace("\u0361", "")):
            phones.append(NEAREST.get(base, base) + nasal)
    return phones


def merged(phones: list[str]) -> list[str]:
    return [MERGED.get(phone, phone) for phone in phones]


def read_half(path: str, half: str) -> dict[str, list[list[str]]]:
    references = defaultdict(list)
    for line in read_text(path).splitlines():
        word, ipa = line.split("\t")
        if hashlib.sha256(word.lower().encode()).digest()[0] % 2 == (half == "test"):
            references[word].append(merged(from_ipa(ipa.split())))
    return references


def score(guesses: list[list[str]], references: list[list[list[str]]]) -> dict[str, float]:
    errors = phones = wrong_words = 0
    for guess, variants in zip(map(merged, guesses), references, strict=True):
        distance, length = min((Levenshtein.distance(guess, v), len(v)) for v in variants)
        errors += distance
        phones += length
        wrong_words += distance > 0
    return {
        "phone_error": round(100 * errors / phones, 2),
        "word_error": round(100 * wrong_words / len(guesses), 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wikipron", help="a word, a tab and spaced IPA on each line")
    parser.add_argument("--halves", nargs="+", choices=["dev", "test"], default=["dev", "test"])
    arguments = parser.parse_args()

    systems = {
        "rules": lambda words: list(pronounce(words, "pt-br").values()),
        "espeak-ng": lambda words: [from_espeak(ipa) for ipa in ipa_phones(words, "pt-br")],
    }
    results: dict[str, dict] = {}
    for half in arguments.halves:
        references = read_half(arguments.wikipron, half)
        results[half] = {"words": len(references)}
        for name, system in systems.items():
            start = time.process_time()
            guesses = system(list(references))
            seconds = round(time.process_time() - start, 2)
            result = score(guesses, list(references.values())) | {"cpu_seconds": seconds}
            results[half][name] = result
            print(f"{half:5}{name:10}{result['phone_error']:6.2f}% of phones wrong")
    print(json.dumps(results))


if __name__ == "__main__":
    main()
