"""Areas in which one column's effect differs, by Robinson's (1988) decomposition, as in Nie and Wager's R-learner.

The target and that column, the *treatment*, are each freed of what the other predictors explain. Their ratio is then
a noisy measure of each row's own effect, and the usual search seeks steps in it. A step or a curve in the other
predictors only adds to that noise, and so makes no area. Nor does a bend in the curve of a dose.
"""

from dataclasses import replace

import numpy as np

from calr_core.arrays import Array, varies, with_ones
from calr_core.errors import CALRError
from calr_core.model.families import GAUSSIAN
from calr_core.observations import Observations
from calr_core.regression.fit import Regression
from calr_core.regression.glm import rough_fit
from calr_core.regression.noise import noise_of
from calr_core.regression.outcome import Outcome
from calr_core.solvers.inliers import Solve
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.scoring.planes import planes_of
from calr_core.solvers.settings import Settings

# Each number may bend at up to so many places, while the table has so many rows for each term.
MOST_BENDS = 6
ROWS_PER_TERM = 20
MOST_VALUES = 20_000_000
# Unless it is given, a subgroup needs so many rows, so that it holds some with and some without the treatment.
FEWEST_ROWS = 20
# A treatment of which the other predictors leave less than this share has no effect that could be told from theirs.
LEAST_SHARE_LEFT = 1e-8


def solve(seek: Solve, problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """``seek`` finds the areas in the rows' effects. Each then gets a level and an effect of its own."""
    found = seek(Problem(effects_of_rows(problem.data, settings)), for_the_search(settings, problem.X), monitor)
    assert found.layout is not None
    regions = [area.region for area in found.model.areas]
    model, regression, _ = planes_of(found.layout, regions, problem, for_the_planes(settings, problem.X))
    epsilon = problem.solution(model, settings, [], {}).epsilon
    return replace(found, model=model, regression=regression, epsilon=epsilon)


def for_the_search(settings: Settings, X: Array) -> Settings:
    """Flat planes, and edges on any column but the treatment. They are boxes, unless slants are asked for."""
    on_edges = range(X.shape[1]) if settings.edge_features is None else settings.edge_features
    return replace(
        settings,
        effect_of=None,
        family=GAUSSIAN.name,
        epsilon=None,
        edges="any" if settings.edges == "any" else "boxes",
        edge_features=tuple(j for j in on_edges if j != settings.effect_of),
        plane_features=(),
        slope_signs=None,
        min_rows=settings.min_rows or FEWEST_ROWS,
        # The effects of rows are so noisy that several faint steps together are far more often chance than an island.
        looks_ahead=False,
    )


def for_the_planes(settings: Settings, X: Array) -> Settings:
    """All slopes but the treatment's are shared."""
    if settings.effect_of is None:
        return settings
    return replace(settings, shared_features=tuple(j for j in range(X.shape[1]) if j != settings.effect_of))


def effects_of_rows(data: Observations, settings: Settings) -> Observations:
    """The same rows, with each one's own effect as the target, and its precision as the weight."""
    treatment = data.X[:, settings.effect_of]
    others = [j for j in settings.plane_features or range(data.X.shape[1]) if j != settings.effect_of]
    design = with_ones(np.column_stack([_standardised(treatment[:, None]), _with_bends(data.X[:, others])]))
    outcome = Outcome.of(data)
    if data.family.is_least_squares:
        target, weights = outcome.working(data.y)
        noise = noise_of(design, target, weights, data.groups)
    else:
        fit = rough_fit(design, outcome, data.groups)
        heights = fit.point.heights
        target, weights = outcome.working(heights, outcome.least_weight(heights, outcome.nominal_dispersion))
        noise = fit.regression.noise.reweighted(weights)

    rest = np.delete(design, 1, axis=1)
    of_target = Regression(rest, target, noise).residuals * outcome.scale
    of_treatment = Regression(rest, treatment - treatment.mean(), noise).residuals
    if of_treatment.var() < LEAST_SHARE_LEFT * treatment.var():
        raise CALRError(
            "The other predictors fix the column of effect_of, so its effect cannot be told. Leave some out."
        )
    bends = _with_bends(treatment[:, None])[:, 1:]
    if bends.size:
        # Those who get higher doses would otherwise seem a subgroup, though everyone follows one bent curve.
        straight, bent = (Regression(each, target, noise) for each in (design, np.column_stack([design, bends])))
        of_target -= (straight.residuals - bent.residuals) * outcome.scale
    # A row whose treatment is just as expected tells nothing, and keeps a trace of weight so that its ratio exists.
    least = 1e-4 * of_treatment.std()
    of_treatment = np.where(np.abs(of_treatment) < least, least, of_treatment)
    precisions = of_treatment**2
    return replace(data, y=of_target / of_treatment, weights=precisions / precisions.max(), family=GAUSSIAN, fills=())


def check(problem: Problem, settings: Settings) -> None:
    """Refuse what cannot go with ``effect_of``."""
    if settings.effect_of not in problem.columns:
        raise CALRError("The column of effect_of is constant, so it has no effect to estimate. Choose one that varies.")
    for option, is_given in (
        ("continuous", settings.continuous),
        ("shared_features", settings.shared_features is not None),
        ("a start", problem.start is not None),
    ):
        if is_given:
            raise CALRError(f"With effect_of, each area has its own level and effect. Leave out {option}.")
    if settings.plane_features is not None and settings.effect_of not in settings.plane_features:
        raise CALRError("The column of effect_of needs a slope. Add it to plane_features.")
    if any(column == settings.effect_of for column, _ in settings.known_edges or ()):
        raise CALRError("No edge may lie on the column of effect_of. Leave it out of known_edges.")


def knots_of(X: Array) -> list[Array]:
    """For each number, some of its quantiles, as far as the rows allow. Each is a value that it takes."""
    are_numbers = [len(np.unique(values[:2000])) > 2 for values in X.T]
    room = min(len(X) // ROWS_PER_TERM, MOST_VALUES // len(X)) - X.shape[1]
    count = int(np.clip(room // max(sum(are_numbers), 1), 0, MOST_BENDS))
    knots = []
    for values, is_a_number in zip(X.T, are_numbers, strict=True):
        places = np.unique(np.quantile(values, np.arange(1, count * is_a_number + 1) / (count + 1), method="nearest"))
        knots.append(places[(values.min() < places) & (places < values.max())])
    return knots


def _with_bends(X: Array) -> Array:
    """The predictors, and a hinge at each of their knots."""
    Z = _standardised(X[:, varies(X)])
    return np.hstack(
        [Z, *((values[:, None] - knots).clip(min=0) for values, knots in zip(Z.T, knots_of(Z), strict=True))]
    )


def _standardised(X: Array) -> Array:
    return (X - X.mean(axis=0)) / X.std(axis=0)
