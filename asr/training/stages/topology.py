"""Stages that decide which HMMs there are."""

from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.recognizer import Recognizer
from asr.training.run import Run


def whole_words(
    recognizer: Recognizer,
    run: Run,
    states: int = 8,
    max_jump: int = 1,
    silence_states: int = 1,
    silence_probability: float = 0.5,
) -> Recognizer:
    """A left-to-right HMM for each word of the training transcripts, and one for silence."""
    if min(states, max_jump, silence_states) < 1:
        raise AsrError(
            "states, max_jump and silence_states must be at least 1, "
            f"not {states}, {max_jump} and {silence_states}."
        )
    words = sorted({word for example in run.train for word in example.utterance.words})
    sizes = [silence_states] + [states] * len(words)
    hmms = HmmSet(
        lexicon={word: [[word]] for word in words},
        names=[SILENCE, *words],
        sizes=sizes,
        log_transitions=left_to_right(sizes, max_jump),
        silence_probability=silence_probability,
    )
    return recognizer.replace(hmms=hmms)
