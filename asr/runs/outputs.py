"""The files of a run folder, and the summary that a run prints."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from torch import nn

from asr.data.utterance import Corpus
from asr.files import write_text
from asr.recognizer import Recognizer
from asr.runs.evaluation import Evaluation
from asr.scoring.aligned import write_aligned
from asr.scoring.hypotheses import write_hypotheses
from asr.scoring.report import write_report
from asr.training.journal import Journal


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
            f"{recognizer.threshold:g}. The WER is that of the best guesses."
        )

    config_text = OmegaConf.to_yaml(config, resolve=True)
    write_text(folder / "config.yaml", config_text)
    if "test" in evaluations:
        write_hypotheses(folder / "hypotheses.csv", evaluations["test"].results)
        write_aligned(folder / "aligned.txt", evaluations["test"].results)
    shown = "dev" if evaluations.keys() == {"dev"} else "test"
    write_report(
        folder / "report.html",
        title=f"{config.name} on {corpus.name}",
        results=evaluations[shown].results if evaluations else [],
        split=shown,
        synthetic=corpus.synthetic,
        facts=facts,
        curves=journal.curves,
        notes=journal.notes,
        config=config_text,
        confidences=evaluations[shown].confidences if evaluations else None,
    )
    headline = {f"{split}/wer": metrics[split]["wer"] for split in evaluations}
    # TensorBoard sorts by name, and this one leaves the error rates first.
    costs = {f"training/{k}": metrics[k] for k in ("parameters", "train_seconds") if k in metrics}
    values = dict(_flattened(OmegaConf.to_container(config, resolve=True)))
    journal.conclude(settings | values, headline | costs)
    metrics["settings"] = settings
    metrics |= {"name": config.name, "synthetic": corpus.synthetic, "notes": journal.notes}
    write_text(folder / "metrics.json", json.dumps(metrics, indent=2, ensure_ascii=False) + "\n")

    if corpus.synthetic:
        facts["Corpus"] += " (synthetic speech: expect more errors on real voices)"
    for name, value in (facts | {"Results": str(folder)}).items():
        print(f"{name:<11}{value}", flush=True)
    return metrics


def count_parameters(recognizer: nn.Module) -> int:
    """The finite real numbers of the acoustic side: no table of indices, and no language model."""
    return sum(
        int(tensor.isfinite().sum())
        for key, tensor in recognizer.state_dict().items()
        if tensor.is_floating_point()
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
