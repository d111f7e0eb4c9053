"""Each cell's mean with every batch's level taken out, by least squares. It promises nothing."""

import numpy as np

from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Problem
from ...matrix.tallies import Block

# Each effect starts at 0 with the weight of this many samples.
_PRIOR_SAMPLES = 1.0


class Effects:
    """Cells are numbered in row order. Only differences between effects mean anything."""

    def __init__(self, problem: Problem) -> None:
        self._bounded = problem.scale.bounded
        cells = problem.rows * problem.columns
        self._information = _PRIOR_SAMPLES * np.eye(cells)
        self._excess = np.zeros(cells)
        # One imagined toss keeps the variance above 0.
        self._scatter, self._samples = 0.25, 1.0

    def add(self, cells: Ints, block: Block) -> None:
        samples, all_samples = block.samples, block.samples.sum()
        excess = block.total - samples * block.total.sum() / all_samples
        shared = np.diag(samples) - np.outer(samples, samples / all_samples)
        # Past 1e12 samples the prior would be lost in rounding, and the matrix singular.
        self._information[np.ix_(cells, cells)] += shared + np.diag(1e-12 * samples)
        self._excess[cells] += excess
        self._scatter += float(block.variances @ samples)
        self._samples += all_samples

    def means(self) -> Floats:
        return np.asarray(np.linalg.solve(self._information, self._excess), float)

    def covariance(self) -> Floats:
        variance = self._scatter / self._samples if self._bounded else 1.0
        return np.asarray(variance * np.linalg.inv(self._information), float)
