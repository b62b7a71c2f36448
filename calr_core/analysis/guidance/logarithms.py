"""Whether logarithms would clearly help. They are only ever suggested, since unasked they ruin some fits."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, sample_rows, with_ones
from calr_core.numerals import plural
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.text.names import listing, target_name

JUDGED_ROWS = 1500
LEAST_ROWS = 20
MOST_CANDIDATES = 8
# Over a shorter range than this ratio, a logarithm is nearly a straight line.
LEAST_RATIO = 4.0
# The lead in BIC that Kass and Raftery (1995) call very strong evidence.
CLEAR_LEAD = 10.0
# All logarithms together must lower the BIC by this much for each row. A fifth less MSE would: -log(0.8) is 0.22.
LEAD_PER_ROW = 0.22
# Each logarithm must earn this share of that, if it is more than the clear lead.
SHARE_FOR_EACH = 0.1


class Logarithms(NamedTuple):
    """The columns to take the logarithm of, beside any that have it already."""

    target: str | None
    features: tuple[str, ...]

    @property
    def text(self) -> str:
        names = [*filter(None, [self.target]), *self.features]
        return f"The {plural('logarithm', len(names))} of {listing(names)} would fit clearly better."


def suggested_logarithms(fitted: Fitted) -> Logarithms | None:
    """The columns whose logarithms would clearly help, or None if there are none.

    The likelihood of Box and Cox (1964) decides. Each choice is scored with the present areas and with none, and the
    better score counts. It is one of least squares, so a yes/no or a count gets no suggestion.
    """
    if len(fitted.y) < LEAST_ROWS or not fitted.family.is_additive:
        return None
    scores = _Scores(fitted)
    target = len(fitted.inputs)
    candidates = _candidates(fitted)
    # One logarithm may pay only beside another, so the search starts from all of them too.
    starts = [frozenset(), frozenset(candidates), frozenset(candidates) - {target}]
    chosen = min((_improved(start, candidates, scores) for start in starts), key=scores.with_price)
    if not chosen:
        return None

    present_score = scores.best(frozenset())
    fits_much_better = present_score - scores.best(chosen) > LEAD_PER_ROW * scores.n
    one_plane_score = scores.of(chosen, with_areas=False)
    replaces_the_areas = bool(fitted.model.areas) and one_plane_score < present_score - CLEAR_LEAD
    if not (fits_much_better or replaces_the_areas):
        return None

    # A likelihood can favour the target's logarithm for its shape alone, while the predictions get worse.
    if target in chosen and scores.mean_miss(chosen) > scores.mean_miss(frozenset()):
        return None
    features = tuple(fitted.inputs[j].name for j in sorted(chosen - {target}))
    return Logarithms(target_name(fitted.model) if target in chosen else None, features)


class _Scores:
    """The BIC with some columns logged. The target is the column after the last predictor."""

    def __init__(self, fitted: Fitted) -> None:
        rows = sample_rows(len(fitted.y), JUDGED_ROWS, np.random.default_rng(0))
        self.n = len(rows)
        self.labels = fitted.labels[rows]
        self.is_wild = np.isin(rows, fitted.wild)
        self.table = np.column_stack([fitted.X[rows], fitted.y[rows]])
        self.noise = Noise(fitted.weights[rows] / fitted.weights[rows].mean())
        slopes = np.array([function.coef for function in fitted.model.functions])
        sloping = fitted.recipe.settings.plane_features
        self.sloping = np.arange(slopes.shape[1]) if sloping is None else np.array(sloping, dtype=int)
        self.differing = [np.flatnonzero(~np.isclose(own, slopes[0], rtol=1e-9, atol=0)) for own in slopes[1:]]
        self.of = cache(self._score)

    def best(self, logged: frozenset[int]) -> float:
        return min(self.of(logged, with_areas=False), self.of(logged, with_areas=bool(self.differing)))

    def with_price(self, logged: frozenset[int]) -> float:
        # In a large table any trifle is significant, so each logarithm must earn a small share of the error too.
        return self.best(logged) + len(logged) * max(CLEAR_LEAD, SHARE_FOR_EACH * LEAD_PER_ROW * self.n)

    def mean_miss(self, logged: frozenset[int]) -> float:
        """The mean absolute error of left-out rows, in the target's present units. A wild row has no say in it."""
        fit = self._regression(logged, True)
        y = self.table[:, -1]
        residuals = fit.deleted_residuals / self.noise.roots[:, 0]
        if self._logs_target(logged):
            residuals = y - y / np.exp(residuals)
        return float(np.abs(residuals) @ (self.noise.weights * ~self.is_wild))

    def _logs_target(self, logged: frozenset[int]) -> bool:
        return self.table.shape[1] - 1 in logged

    def _score(self, logged: frozenset[int], with_areas: bool) -> float:
        fit = self._regression(logged, with_areas)
        jacobian = 2 * np.log(self.table[:, -1]).sum() if self._logs_target(logged) else 0.0
        # An exact fit leaves nothing to improve.
        error = max(fit.squared_error, 1e-10 * float(fit.target @ fit.target), 1e-300)
        return self.n * math.log(error) + jacobian + fit.rank * math.log(self.n)

    def _regression(self, logged: frozenset[int], with_areas: bool) -> Regression:
        table = self.table.copy()
        table[:, sorted(logged)] = np.log(table[:, sorted(logged)])
        table -= table.mean(axis=0)
        parts = [with_ones(table[:, self.sloping])]
        for number, columns in enumerate(self.differing if with_areas else (), 1):
            parts.append(with_ones(table[:, columns]) * (self.labels == number)[:, None])
        return Regression(np.hstack(parts), table[:, -1], self.noise)


def _improved(logged: frozenset[int], candidates: list[int], scores: _Scores) -> frozenset[int]:
    """One pass over the candidates, which takes or drops each logarithm if that lowers the score."""
    for column in candidates:
        logged = min(logged, logged ^ {column}, key=scores.with_price)
    return logged


def _candidates(fitted: Fitted) -> list[int]:
    """The target and the predictors that matter most, if they are positive and span a wide range."""
    slopes = np.abs([function.coef for function in fitted.model.functions]).max(axis=0) * fitted.spread
    features = [
        j
        for j in np.argsort(-slopes, kind="stable").tolist()
        if fitted.inputs[j].column.kind == "number" and j not in fitted.model.log_features and _is_wide(fitted.X[:, j])
    ]
    target = [len(fitted.inputs)] if not fitted.model.log_target and _is_wide(fitted.y) else []
    return target + features[:MOST_CANDIDATES]


def _is_wide(values: Array) -> bool:
    """Two values alone lie on a straight line on any scale."""
    low, high = values.min(), values.max()
    return bool(0 < low * LEAST_RATIO <= high and ((values > low) & (values < high)).any())
