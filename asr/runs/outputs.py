"""The files of a run folder, and the summary that a run prints."""

import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import soundfile
import torch
from omegaconf import DictConfig, OmegaConf

from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError, printable
from asr.features.framing import sound_of
from asr.recognition.recognizer import Recognizer
from asr.runs.evaluation import Evaluation
from asr.runs.overrides import escaped
from asr.scoring.aligned import write_aligned
from asr.scoring.hypotheses import write_hypotheses
from asr.scoring.report import write_report
from asr.support.files import write_text
from asr.training.journal import Journal
from asr.training.settings import plain

_RATE = 16_000  # of the report's sound


def save_run(recognizer: Recognizer, config: DictConfig) -> None:
    """The model and its settings. Results of a model that it replaces go, and only then."""
    folder = Path(config.run_dir)
    recognizer.save(folder / "model")
    for name in ("metrics.json", "hypotheses.csv", "aligned.txt", "report.html"):
        (folder / name).unlink(missing_ok=True)
    write_text(folder / "config.yaml", _as_yaml(config))


def _as_yaml(config: DictConfig) -> str:
    values = plain(config)
    if root := values["data"].get("root"):  # so that the run can be evaluated from any folder
        values["data"]["root"] = str(Path(str(root)).expanduser().absolute())
    return OmegaConf.to_yaml(escaped(values))


def write_outputs(
    config: DictConfig,
    corpus: Corpus,
    recognizer: Recognizer,
    evaluations: dict[str, Evaluation],
    journal: Journal,
    settings: dict[str, str],
    train_seconds: float | None = None,
) -> dict[str, Any]:
    """Write everything but the model, print the summary, and return the metrics."""
    folder = Path(config.run_dir)
    metrics: dict[str, Any] = {split: found.metrics() for split, found in evaluations.items()}
    metrics["parameters"] = count_parameters(recognizer)
    facts = {"Corpus": corpus.name, "Parameters": f"{metrics['parameters']:,}"}
    if train_seconds is not None:
        metrics["train_seconds"] = train_seconds
        facts["Training"] = f"{train_seconds:.1f} s"
    for split in evaluations:
        facts[f"{split.capitalize()} WER"] = _error_rate(metrics[split])
    if rejected := metrics.get("test", {}).get("rejected"):
        facts["Rejected"] = (
            f"{rejected} of {metrics['test']['utterances']} test results, "
            f"{metrics['test']['right_rejected']} of them right, are below the threshold of "
            f"{recognizer.threshold:g}, and count as wrong. "
            f"The best guesses have a WER of {metrics['test']['best_guess_wer']:.2f}%."
        )

    config_text = _as_yaml(config)
    write_text(folder / "config.yaml", config_text)
    if "test" in evaluations:
        write_hypotheses(folder / "hypotheses.csv", evaluations["test"].results)
        write_aligned(folder / "aligned.txt", evaluations["test"].results)
    split = "dev" if evaluations.keys() == {"dev"} else "test"
    shown = evaluations.get(split)
    write_report(
        folder / "report.html",
        title=f"{config.name} on {corpus.name}",
        results=shown.results if shown else [],
        split=split,
        synthetic=corpus.synthetic,
        facts=facts,
        curves=journal.curves,
        notes=journal.notes,
        config=config_text,
        confidences=shown.confidences if shown else None,
        unknown=shown.unknown if shown else None,
        sound_of=lambda index: _as_mp3(evaluations[split].utterances[index]),
    )
    headline = {f"{split}/wer": metrics[split]["wer"] for split in evaluations}
    # TensorBoard sorts by name, and this one leaves the error rates first.
    costs = {f"training/{k}": metrics[k] for k in ("parameters", "train_seconds") if k in metrics}
    values = dict(_flattened(OmegaConf.to_container(config, resolve=True)))
    journal.conclude(settings | values, headline | costs)
    metrics["settings"] = settings
    metrics |= {"name": config.name, "corpus": corpus.name}
    metrics |= {"synthetic": corpus.synthetic, "notes": journal.notes}
    write_text(folder / "metrics.json", json.dumps(metrics, indent=2, ensure_ascii=False) + "\n")

    if corpus.synthetic:
        facts["Corpus"] += " (synthetic speech: expect more errors on real voices)"
    for name, value in (facts | {"Results": str(folder)}).items():
        print(printable(f"{name:<11}{value}"), flush=True)
    return metrics


def _as_mp3(utterance: Utterance) -> bytes:
    """Its first half minute, at full level; nothing if it cannot be read."""
    try:
        samples = sound_of(utterance, _RATE)[: 30 * _RATE]
        samples = 0.9 * samples / max(abs(samples).max(), 1e-4)
        soundfile.write(file := io.BytesIO(), samples, _RATE, format="MP3", compression_level=0.8)
    except (AsrError, soundfile.LibsndfileError):
        return b""
    return file.getvalue()


def count_parameters(recognizer: Recognizer) -> int:
    """The finite real numbers of the acoustic side: no table of indices, and no language model."""
    return sum(
        int(tensor.isfinite().sum())
        for key, array in recognizer.state_dict().items()
        if (tensor := torch.as_tensor(array)).is_floating_point()
        and not (key.startswith("decoder.") and "lm" in key.split("."))
    )


def _error_rate(score: dict[str, Any]) -> str:
    low, high = score["interval"]
    return f"{score['wer']:.2f}% of {score['words']} words (95% interval {low:.2f} to {high:.2f})"


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            if not str(name).startswith("_"):
                yield from _flattened(item, f"{key}.{name}".lstrip("."))
    else:
        yield key, value if isinstance(value, int | float) else str(value)
