"""A minimisation problem as optimizers see it: a unit cube, and a score for batches of points."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from epi_core.base import Bools, Floats, Progress, silent

_MAX_FRAMES, _FRAME_POINTS = 48, 60


def total(residuals: Floats, power: float) -> Floats:
    return (np.einsum("bgm,bgm->bg", residuals, residuals) ** power).sum(axis=1)


@dataclass
class Trace:
    """What a run has tried so far. Points are in the unit cube."""

    progress: Progress = silent
    began: float = field(default_factory=time.perf_counter)
    evaluations: int = 0
    best: Floats | None = None
    value: float = np.inf
    improvements: list[tuple[int, float, float, Floats]] = field(default_factory=list)
    """Evaluations, seconds, value and point, at each new best."""
    frames: list[tuple[int, Floats]] = field(default_factory=list)
    """Evaluations and the points being tried, at evenly spread moments."""
    share: float = 0.0
    """How far the run has come, if its optimizer can tell."""
    _batches: int = 0
    _stride: int = 1

    def add(self, points: Floats, values: Floats) -> None:
        index = values.argmin()
        if values[index] < self.value:
            self.best, self.value = points[index].copy(), float(values[index])
            seconds = time.perf_counter() - self.began
            self.improvements.append((self.evaluations, seconds, self.value, self.best))
        if self._batches % self._stride == 0:
            self.frames.append((self.evaluations, points[:_FRAME_POINTS].copy()))
            if len(self.frames) == _MAX_FRAMES:
                self.frames, self._stride = self.frames[::2], self._stride * 2
        self._batches += 1


@dataclass(frozen=True, eq=False)
class Search:
    lower: Floats
    upper: Floats
    log: Bools
    integer: Bools
    residuals_at: Callable[[Floats], Floats]
    """From [point, parameter], in natural units, to [point, group, residual]."""
    power: float = 1.0
    """The score is the sum over groups of (Σ residual²) ^ power."""
    score_at: Callable[[Floats], Floats] | None = None
    """A quicker way to the same score."""
    linear: tuple[int, ...] = ()
    """The parameters in which the residuals are linear."""
    hints: Floats | None = None
    """Promising points, in natural units."""
    trace: Trace = field(default_factory=Trace)

    @property
    def size(self) -> int:
        return len(self.lower)

    def afresh(self, progress: Progress = silent) -> "Search":
        return replace(self, trace=Trace(progress))

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        low, high = (np.log(end, out=end * 1.0, where=self.log) for end in (self.lower, self.upper))
        return low, high - low

    def natural(self, points: Floats) -> Floats:
        low, span = self._axes
        values = low + span * points
        np.exp(values, out=values, where=self.log)
        values = np.where(points <= 0, self.lower, np.where(points >= 1, self.upper, values))
        if self.integer.any():
            whole = np.rint(values)
            values = np.where(self.integer & (np.abs(values - whole) < 1e-9), whole, values)
        return values

    def unit(self, values: Floats) -> Floats:
        low, span = self._axes
        values = np.clip(values, self.lower, self.upper)
        return np.clip((np.log(values, out=values, where=self.log) - low) / span, 0, 1)

    def snap(self, points: Floats) -> Floats:
        """The nearest points whose integer parameters are whole."""
        if not self.integer.any():
            return points
        return np.where(self.integer, self.unit(np.rint(self.natural(points))), points)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        """A Latin hypercube, with the hints in its first rows."""
        strata = random.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T
        points = (strata + random.random((count, self.size))) / count
        if self.hints is not None:
            points[: len(self.hints)] = self.unit(self.hints[:count])
        return self.snap(points)

    def residuals(self, points: Floats) -> Floats:
        return self.residuals_of(self.natural(points))

    def residuals_of(self, values: Floats) -> Floats:
        self._count(values)
        with np.errstate(all="ignore"):
            return self.residuals_at(values)

    def score(self, points: Floats) -> Floats:
        """Infinite where a point is impossible. Only whole integers can become the best point."""
        self._count(points)
        values = self.natural(points)
        with np.errstate(all="ignore"):
            if self.score_at:
                scores = self.score_at(values)
            else:
                scores = total(self.residuals_at(values), self.power)
        scores = np.fmin(scores, np.inf)
        if self.integer.any():
            whole = (values[:, self.integer] % 1 == 0).all(axis=1)
            self.trace.add(points, np.where(whole, scores, np.inf))
        else:
            self.trace.add(points, scores)
        return scores

    def _count(self, points: Floats) -> None:
        self.trace.evaluations += len(points)
        self.trace.progress(self.trace.share, "Searching")


@dataclass(frozen=True)
class Settings:
    iterations: int = 1000
    particles: int = 100
    attraction: float = 1.5
    grid: int = 60
    samples: int = 256


@dataclass(frozen=True)
class Outcome:
    converged: bool
    iterations: int


@dataclass(frozen=True)
class Optimizer:
    """`minimize` scores points as it likes; the search's trace keeps the best."""

    name: str
    label: str
    summary: str
    minimize: Callable[[Search, np.random.Generator, Settings], Outcome]
    settings: tuple[str, ...]
    """The spec's settings that it heeds, among them `linear` and `polish`."""
    needs_linear_parameters: bool = False
    libraries: tuple[str, ...] = ()
    """What it imports on first use, which would slow every start if imported up front."""

    def prepare(self) -> None:
        for library in self.libraries:
            importlib.import_module(library)
