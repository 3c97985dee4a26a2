"""Other forms of a linear predictor, plain or perceptual."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from asr.errors import AsrError
from asr.features.cepstral.analysis import Analysis
from asr.features.cepstral.prediction import LinearPrediction
from asr.features.cepstral.windows import Windows


class PredictorForm(Analysis):
    def __init__(self, predictor: LinearPrediction) -> None:
        super().__init__()
        self.predictor, self.count = predictor, predictor.order

    def convert(self, coefficients: Tensor, reflections: Tensor) -> Tensor:
        """Two (batch, frames, order) forms of the predictor, to (batch, frames, count)."""
        raise NotImplementedError

    def forward(self, windows: Windows) -> Tensor:
        return self.convert(*self.predictor.solve(windows)).to(windows.samples)


class Parcor(PredictorForm):
    """Reflection coefficients."""

    def convert(self, coefficients: Tensor, reflections: Tensor) -> Tensor:
        return reflections


class LogAreaRatios(PredictorForm):
    def convert(self, coefficients: Tensor, reflections: Tensor) -> Tensor:
        return ((1 - reflections) / (1 + reflections)).log()


class LineSpectrum(PredictorForm):
    """The root angles of A(z) ± z^-(order+1) A(1/z), rising from 0 to π."""

    def convert(self, coefficients: Tensor, reflections: Tensor) -> Tensor:
        # Both polynomials obey a three-term recurrence in 2 cos(angle / 2), so their roots are
        # eigenvalues of tridiagonal matrices. A search on a grid would miss close pairs.
        previous = pad(reflections[..., :-1], (1, 0), value=-1)
        even, odd = (1 - previous) * (1 + reflections), (1 + previous) * (1 - reflections)
        matrices = [torch.diag_embed(terms.sqrt(), -1) for terms in (even, odd[..., 1:])]
        roots = torch.cat([torch.linalg.eigvalsh(matrix) for matrix in matrices], -1)
        return 2 * (roots.topk(self.count).values / 2).clamp(max=1).acos()


class PredictorCepstrum(PredictorForm):
    """Coefficients 1 to `count` of the cepstrum of 1 / A(z)."""

    def __init__(self, predictor: LinearPrediction, count: int = 12) -> None:
        super().__init__(predictor)
        if count < 1:
            raise AsrError(f"A predictor gives 1 or more cepstra, not {count}.")
        self.count = count

    def convert(self, coefficients: Tensor, reflections: Tensor) -> Tensor:
        coefficients = pad(coefficients, (0, self.count))
        orders = torch.arange(1, self.count + 1).to(coefficients)
        cepstrum = torch.zeros_like(coefficients[..., : self.count])
        for n in range(self.count):
            earlier = orders[:n] * cepstrum[..., :n] * coefficients[..., :n].flip(-1)
            cepstrum[..., n] = coefficients[..., n] + earlier.sum(-1) / (n + 1)
        return cepstrum


class LifteredCepstrum(Analysis):
    """A cepstrum under a raised sine, which plays down its first and last coefficients."""

    def __init__(self, cepstrum: Analysis) -> None:
        super().__init__()
        self.cepstrum, self.count = cepstrum, cepstrum.count

    def forward(self, windows: Windows) -> Tensor:
        cepstrum = self.cepstrum(windows)
        orders = torch.arange(1, self.count + 1).to(cepstrum)
        return cepstrum * (1 + self.count / 2 * (math.pi * orders / self.count).sin())


class BilinearCepstrum(Analysis):
    """A cepstrum on the frequency axis of an all-pass filter, which adds a coefficient 0.

    Args:
        warp: the filter's pole. Above 0 it stretches low frequencies, as the ear does.
    """

    def __init__(self, cepstrum: Analysis, warp: float = 0.6) -> None:
        super().__init__()
        if not -1 < warp < 1:
            raise AsrError(f"The bilinear warp must lie between -1 and 1, not {warp}.")
        self.cepstrum, self.warp, self.count = cepstrum, warp, cepstrum.count + 1
        # The transform is linear, and coefficient n passes n times through the all-pass filter.
        rows = [[1.0] + [0.0] * cepstrum.count]
        for _ in range(cepstrum.count):
            old = rows[-1]
            new = [warp * old[0], warp * old[1] + (1 - warp**2) * old[0]]
            for n in range(2, self.count):
                new.append(old[n - 1] + warp * (old[n] - new[-1]))
            rows.append(new)
        self._matrix = torch.tensor(rows[1:])

    def forward(self, windows: Windows) -> Tensor:
        cepstrum = self.cepstrum(windows)
        return cepstrum @ self._matrix.to(cepstrum)
