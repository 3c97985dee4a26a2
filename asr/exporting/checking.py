"""How an exported model's answers differ from those of the original."""

from dataclasses import dataclass

from asr.errors import AsrError, complain, complaints
from asr.exporting.trials import Trials
from asr.recognition.recognizer import Recognizer
from asr.recognition.transcript import Transcript
from asr.runs.evaluation import result_of
from asr.scoring.error_rates import score
from asr.support.progress import track


@dataclass(frozen=True)
class Check:
    """
    Attributes:
        different: the name of each recording whose words differ, the original's and the export's.
        shift: the most seconds by which a word's edge has moved in the others.
        error_rates: the original's and the export's in percent, if there are transcripts.
    """

    kind: str
    count: int
    different: list[tuple[str, str, str]]
    shift: float
    error_rates: tuple[float, float] | None

    def facts(self) -> dict[str, str]:
        found = {
            "Checked on": f"{self.count} {self.kind}",
            "Same words": f"{self.count - len(self.different)} of {self.count}",
            "Word times": f"within {1000 * self.shift:.0f} ms",
        }
        if self.error_rates:
            found["WER"] = "{:.2f}% before export, and {:.2f}% after".format(*self.error_rates)
        return found


def compared(original: Recognizer, exported: Recognizer, trials: Trials) -> Check:
    utterances, heard = trials.utterances, []
    for model, title in ((original, "The original"), (exported, "The export")):
        with complaints():
            heard.append([*track(model.transcriber().each(utterances), title, len(utterances))])
    rows = []
    for utterance, before, after in zip(utterances, *heard, strict=True):
        if isinstance(before, AsrError):
            complain(f"Not checked: {before}")
        elif isinstance(after, AsrError):
            raise AsrError(f"The export fails where the original does not. {after}")
        else:
            rows.append((utterance, before, after))
    different = [(u.listed_as or str(u), a.text, b.text) for u, a, b in rows if a.text != b.text]
    shift = max((_shift(a, b) for _, a, b in rows if a.text == b.text), default=0.0)
    rates = None
    if known := [row for row in rows if row[0].words]:
        rates = (
            score(result_of(original, u, before) for u, before, _ in known).wer,
            score(result_of(original, u, after) for u, _, after in known).wer,
        )
    return Check(trials.kind, len(rows), different, shift, rates)


def _shift(before: Transcript, after: Transcript) -> float:
    pairs = zip(before.words, after.words, strict=False)
    return max((max(abs(a.start - b.start), abs(a.end - b.end)) for a, b in pairs), default=0.0)
