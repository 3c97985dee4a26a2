import json
import math
import statistics
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from asr.commands.tiers import add_tiers
from asr.data.inspection import Coverage, Measures, coverage, gathered, measure
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, field
from asr.support.progress import track

_Measured = Sequence[tuple[Utterance, Measures]]
_SHOWN = 5
_WARNINGS: dict[str, Callable[[Measures], bool]] = {
    "no sound": lambda m: math.isnan(m.snr),
    "SNR under 10 dB": lambda m: m.snr < 10,
    "offset over 1%": lambda m: abs(m.offset) > 0.01,
    "over 0.1% clipped": lambda m: m.clipped > 0.001,
    "narrow band": lambda m: m.bandwidth < 0.6 * min(m.sample_rate / 2, 8000),
}


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", metavar="PATH", nargs="+", type=Path, help="a manifest, a folder or a recording")
    add("--rare", metavar="N", type=int, default=5, help="list words said fewer times (default: 5)")
    add("--format", choices=["text", "json"], default="text", help="json lists every recording")
    add_tiers(parser)


def run(options: Namespace) -> int:
    splits = gathered(options.paths, options.tier)
    measured: dict[str, list[tuple[Utterance, Measures]]] = {name: [] for name in splits}
    unreadable = []
    for name, utterances in splits.items():
        for utterance in track(utterances, f"Measuring {name}"):
            try:
                measured[name].append((utterance, measure(utterance)))
            except AsrError as error:
                complain(error)
                unreadable.append({"split": name, **_place(utterance), "error": str(error)})
    words = coverage(splits)
    rare = {word: count for word, count in words.counts.items() if count < options.rare}
    if options.format == "json":
        recordings = [
            {"split": name, **_place(utterance), "text": utterance.text}
            | {key: x if math.isfinite(x) else None for key, x in asdict(measures).items()}
            for name, part in measured.items()
            for utterance, measures in part
        ]
        found = {"recordings": recordings, "unreadable": unreadable}
        print(json.dumps(found | {"words": words.counts, "rare": rare, "missing": words.missing}))
    else:
        for name, part in measured.items():
            lines = [*_sound(part), *_words(name, splits[name], words, rare)]
            if failed := [entry["path"] for entry in unreadable if entry["split"] == name]:
                lines.append(("unreadable", _listed(failed)))
            hours, seconds = divmod(round(sum(measures.seconds for _, measures in part)), 3600)
            print(f"{field(name)}: {len(splits[name])} recording(s), ", end="")
            print(f"{hours}:{seconds // 60:02}:{seconds % 60:02}")
            print("".join(f"  {label:<19}{text}\n" for label, text in lines))
    return 1 if unreadable else 0


def _place(utterance: Utterance) -> dict:
    return {"path": str(utterance.path), "start": utterance.start, "end": utterance.end}


def _sound(part: _Measured) -> Iterator[tuple[str, str]]:
    if not part:
        return
    rows = [measures for _, measures in part]
    rates = Counter(measures.sample_rate for measures in rows).most_common()
    yield "sample rates", ", ".join(f"{rate} Hz ({count})" for rate, count in rates)
    yield "duration, s", _spread([m.seconds for m in rows], ".2f")
    yield "bandwidth, Hz", _spread([m.bandwidth for m in rows], ".0f")
    yield "SNR, dB", _spread([m.snr for m in rows if not math.isnan(m.snr)], ".1f")
    yield "DC offset", _spread([abs(m.offset) for m in rows], ".1e")
    yield "clipping, %", _spread([100 * m.clipped for m in rows], ".3f")
    for label, applies in _WARNINGS.items():
        if found := [_name(utterance) for utterance, measures in part if applies(measures)]:
            yield label, _listed(found)


def _words(
    name: str, utterances: Sequence[Utterance], words: Coverage, rare: Mapping[str, int]
) -> Iterator[tuple[str, str]]:
    blank = [_name(utterance) for utterance in utterances if not utterance.words]
    if blank:
        yield "no transcript", _listed(blank) if len(blank) < len(utterances) else "all"
    if name in words.missing:
        label, listed = "not in training", words.missing[name]
    else:
        label, listed = "rare words", dict(rare)
        if words.counts:
            yield "words", f"{sum(words.counts.values())}, of which {len(words.counts)} differ"
    if listed:
        yield label, _listed([f"{word} ({count})" for word, count in listed.items()], 4 * _SHOWN)


def _name(utterance: Utterance) -> str:
    return str(utterance).replace(str(utterance.path), utterance.listed_as or str(utterance.path))


def _spread(values: Sequence[float], form: str) -> str:
    if not values or min(values) == max(values):
        return format(values[0], form) if values else "none"
    return (
        f"{min(values):{form}} to {max(values):{form}}, median {statistics.median(values):{form}}"
    )


def _listed(names: Sequence[str], shown: int = _SHOWN) -> str:
    text = f"{len(names)}: {', '.join(names[:shown])}{', ...' * (len(names) > shown)}"
    return field(text)
