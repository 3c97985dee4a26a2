"""A fitted `Logistic`, as a model folder holds it."""

from collections.abc import Sequence

from asr.recognition.confidence import Logistic
from asr.support.parts import Part


class Calibration(Part):
    """
    Args:
        impostors: the confidences that it gave to sounds that should be rejected.
    """

    def __init__(
        self,
        centres: Sequence[float],
        scales: Sequence[float],
        weights: Sequence[float],
        bias: float,
        impostors: Sequence[float] = (),
    ) -> None:
        self.centres, self.scales, self.weights = list(centres), list(scales), list(weights)
        self.bias, self.impostors = bias, list(impostors)

    @property
    def logistic(self) -> Logistic:
        return Logistic(self.centres, self.scales, self.weights, self.bias)

    def for_sentences(self) -> "Calibration":
        """That of isolated words without their odds against each other, which a grammar lacks."""
        return self.replace(weights=[0.0, *self.weights[1:]])
