"""Finding one function by drawing d + 1 rows at a time: lines 3 to 16 of Algorithm 2."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from calr_core.arrays import Array, sample_rows
from calr_core.solvers.paper.separable.run import Run
from calr_core.solvers.paper.separable.trial_planes import TrialRows
from calr_core.solvers.problem import distance_between

BATCH = 64
LOCAL_DRAWS = 256
# Uniform draws stop at this multiple of Lemma 3's bound, and never pass MOST_DRAWS.
LEMMA_MULTIPLE = 20
MOST_DRAWS = 200_000
# Uniform draws also stop once a better-supported plane would have been missed with less than this chance.
MISS_CHANCE = 1e-6
SCORING_ROWS = 3000
RECORDED_REJECTIONS = 5


class Candidate(NamedTuple):
    plane: Array
    support: int


def draw_function(run: Run, left: Array, known: Sequence[Array], most_functions: int) -> Array | None:
    """The best-supported plane among the rows ``left`` that is δ from all ``known`` and passes τ, if any."""
    if len(left) < max(run.min_rows, run.rows.p + 1):
        return None
    pool = left[sample_rows(len(left), SCORING_ROWS, run.rng)]
    rows = TrialRows(run.rows.Z[pool], run.rows.t[pool])
    budget = _budget(run, rows.n, most_functions - len(known))
    best = Candidate(np.zeros(rows.p), 0)
    draws = 0
    unrecorded = 0
    while draws < budget and not (draws and run.monitor.out_of_time()):
        run.monitor.report(0.05 + 0.45 * len(known) / most_functions, f"Drawing rows for function {len(known) + 1}")
        samples = draw_samples(rows, BATCH, run.settings.draws, run.rng)
        for sample, drawn, candidate in zip(samples, *_gathered(rows, samples, run.band), strict=True):
            draws += 1
            reason = _objection(run, candidate, best, known)
            best = best if reason else candidate
            if reason and draws > RECORDED_REJECTIONS:
                unrecorded += 1
            elif run.monitor.recording:
                _record_skipped(run, unrecorded)
                unrecorded = 0
                run.monitor.record(
                    "draw",
                    sample=pool[sample],
                    function=run.problem.function_in_units(drawn),
                    refitted=run.problem.function_in_units(candidate.plane),
                    support=candidate.support,
                    verdict="rejected" if reason else "kept",
                    reason=reason or "no plane so far gathers more rows",
                )
        if run.settings.draws == "uniform" and (1 - (best.support / rows.n) ** rows.p) ** draws < MISS_CHANCE:
            break
    _record_skipped(run, unrecorded)
    run.details["draws"] += draws
    return accept(run, best.plane, left, known, draws) if best.support else None


def draw_samples(rows: TrialRows, count: int, how: str, rng: np.random.Generator) -> Array:
    """``count`` samples of d + 1 distinct rows: "uniform" as printed, or "local", each from one neighbourhood."""
    if how == "uniform":
        return np.array([rng.choice(rows.n, rows.p, replace=False) for _ in range(count)])
    near = rows.neighbours(rng.integers(rows.n, size=count), 6 * rows.p, target_weight=1.0)
    return rng.permuted(near, axis=1)[:, : rows.p]


def accept(run: Run, plane: Array, left: Array, known: Sequence[Array], draws: int) -> Array | None:
    """Refit ``plane`` on the rows that it gathers from ``left``; return it if it passes τ and δ."""
    rows = TrialRows(run.rows.Z[left], run.rows.t[left])
    for _ in range(5):
        plane = _refit(rows, plane[None], run.band)[0]
    gathered = np.abs(rows.residuals(plane)) < run.band
    p_count = min(1.0, draws * _count_test(rows, plane, run.band, run.rng))
    reason = _objection(run, Candidate(plane, int(gathered.sum())), Candidate(plane, 0), known)
    if not reason and p_count > run.settings.tau:
        reason = f"chance could gather as many rows (p = {p_count:.2g}, above τ)"
    p_slopes = None if reason else _f_test(rows, plane, gathered)
    run.monitor.record(
        "function",
        number=len(known),
        function=run.problem.function_in_units(plane),
        rows=left[gathered],
        count_test_p=p_count,
        f_test_p=p_slopes,
        verdict="rejected" if reason else "accepted",
        reason=reason or "it gathers more rows than chance would, and is at least δ from the other functions",
    )
    if reason:
        return None
    run.details["count_test_p"].append(p_count)
    run.details["f_test_p"].append(p_slopes)
    return plane


def _budget(run: Run, n: int, functions: int) -> int:
    """How many samples may be drawn, with this many functions still to find among ``n`` rows."""
    if run.settings.draws == "local":
        return LOCAL_DRAWS
    d = run.problem.d
    q = n / max(n - functions * d, 1)
    log_draws = math.log(LEMMA_MULTIPLE) + (d + 1) * math.log(q * functions)
    return round(math.exp(min(log_draws, math.log(MOST_DRAWS))))


def _gathered(rows: TrialRows, samples: Array, band: float) -> tuple[Array, Iterator[Candidate]]:
    """Each sample's own plane, and its candidate. Only the most promising are worth refitting again and again."""
    drawn = rows.fit_subsets(samples)
    planes = drawn.copy()
    support = (np.abs(rows.residuals(planes)) < band).sum(axis=1)
    for count, rounds in ((12, 2), (3, 6)):
        top = np.argsort(-support, kind="stable")[:count]
        for _ in range(rounds):
            planes[top] = _refit(rows, planes[top], band)
        support[top] = (np.abs(rows.residuals(planes[top])) < band).sum(axis=1)
    return drawn, map(Candidate, planes, support.tolist())


def _refit(rows: TrialRows, planes: Array, band: float) -> Array:
    """Each plane, refitted to the rows within the band about it."""
    return rows.fit_weighted((np.abs(rows.residuals(planes)) < band).astype(float))


def _objection(run: Run, candidate: Candidate, best: Candidate, known: Sequence[Array]) -> str:
    """Why a candidate is not kept, or "" if it is."""
    if candidate.support < min(run.min_rows, SCORING_ROWS // 2):
        return "too few rows lie within ε"
    if candidate.support <= best.support:
        return "an earlier plane gathers at least as many rows"
    for number, other in enumerate(known):
        if distance_between(run.rows.residuals(np.array([candidate.plane, other])), run.band) < run.least_distance:
            return f"it is within δ of function {number + 1}"
    return ""


def _count_test(rows: TrialRows, plane: Array, band: float, rng: np.random.Generator) -> float:
    """The chance that shuffled targets put as many rows within ε, beyond the d + 1 that any plane can meet.

    Shuffling alone leaves a flat plane's count as it was, so each target is also blurred evenly over ±4ε.
    """
    fitted = rows.design @ plane
    count = int((np.abs(rows.t - fitted) < band).sum())
    gap = np.abs(rng.choice(rows.t, 20_000) - rng.choice(fitted, 20_000)) / band
    rate = max(float(np.clip(5 - gap, 0, 2).mean() / 8), 1e-4)
    return float(stats.binom.sf(count - rows.p - 1, max(rows.n - rows.p, 0), rate))


def _f_test(rows: TrialRows, plane: Array, gathered: Array) -> float | None:
    """The paper's p_F, that all slopes are zero, on the gathered rows. It is reported and decides nothing."""
    t = rows.t[gathered]
    residuals = rows.residuals(plane)[gathered]
    freedom = len(t) - rows.p
    error = residuals @ residuals
    total = len(t) * t.var()
    if freedom < 1 or np.ptp(t) == 0:
        return None
    return float(stats.f.sf((total - error) / (rows.p - 1) / max(error / freedom, 1e-300), rows.p - 1, freedom))


def _record_skipped(run: Run, count: int) -> None:
    if count:
        run.monitor.record("rejected_draws", count=count)
