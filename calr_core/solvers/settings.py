"""Every option of the solvers, declared once. The command's flags and the sidebar's controls are made from this."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from calr_core.errors import CALRError
from calr_core.model.families import FAMILIES
from calr_core.solvers.kinds import ByColumn, Kind, Number, OneColumn, OneOf, Switch, Whole

MOST_AREAS = 100
# Unless it is given, the fewest rows for an area: on one predictor, and on several, where flukes are easier to find.
FEWEST_ON_A_LINE = 3
FEWEST = 5
POSITIVE = Number(above=True)
FAMILY_TITLES = {name: family.words.title for name, family in FAMILIES.items()}
SEARCH = ("search",)
SAMPLING = ("cas", "cas2")
ENCLOSING = ("cas", "cas2", "naive")


class Option(NamedTuple):
    """``group`` is its place in the sidebar, if any. ``solvers`` are those that use it, or () for all.

    ``called``, ``flag`` and ``link`` are its name in an error, in the command and in a link, where that differs.
    """

    default: Any
    kind: Kind
    group: str
    label: str
    about: str
    solvers: tuple[str, ...] = ()
    called: str = ""
    flag: str = ""
    link: str = ""


def option(*parts: Any, **names: Any) -> Any:
    declared = Option(*parts, **names)
    return field(default=declared.default, metadata={"option": declared})


@dataclass(frozen=True)
class Settings:
    """The estimator's parameters, which ``CALRegressor`` explains.

    ``n_areas`` is None for "auto", and features are positions among the predictors. ``slope_signs`` has an entry
    for each predictor, and ``known_edges`` has sorted pairs of position and place on the model's scale.
    """

    # fmt: off
    n_areas: int | None = option(
        None, Whole(0, MOST_AREAS), "main", "Number of areas (M)",
        "How many convex areas get a plane of their own; auto lets the data decide.",
        called="The number of areas (M)", flag="areas", link="areas")
    max_areas: int = option(12, Whole(0, MOST_AREAS), "", "Most areas", "The most that auto may choose.")
    tau: float = option(
        0.05, Number(0, 1, above=True), "main", "Significance (τ)",
        "An area stays only if chance would give it less often than this.")
    epsilon: float | None = option(
        None, POSITIVE, "main", "Fit band (ε)",
        "A row fits a plane if it is this close, in the target's units. Unless given, it is three noise deviations.")
    delta: float | None = option(
        None, Number(), "main", "Least gap (δ)",
        "Two planes closer than this, in the target's units, count as one. Unless given, it is estimated.")
    seed: int = option(
        0, Whole(0), "solver", "Seed", "The same seed gives the same model; another shows how much is luck.",
        called="The seed")

    family: str = option(
        "gaussian", OneOf(FAMILY_TITLES), "", "Family",
        "gaussian fits any number, binomial a yes/no or a share, and poisson a count or a rate.",
        SEARCH)
    effect_of: int | None = option(
        None, OneColumn(), "", "Effect of",
        "Seek only the areas in which this column's effect differs. It is a yes/no, or a number.", SEARCH)

    edges: str = option(
        "auto", OneOf({"auto": "Auto", "boxes": "Boxes only", "any": "Any"}), "shape", "Edges",
        "Auto keeps to boxes unless slanted edges clearly pay. Any slants them for a small gain too.", SEARCH)
    edge_features: tuple[int, ...] | None = option(
        None, ByColumn(), "shape", "Predictors for edges", "Only these may bound an area.", SEARCH)
    plane_features: tuple[int, ...] | None = option(
        None, ByColumn(), "shape", "Predictors for planes", "Only these get a slope.", SEARCH)
    shared_features: tuple[int, ...] | None = option(
        None, ByColumn("shared"), "shape", "Shared slopes",
        "Exactly these have one slope in every region. Unless given, the solver finds which slopes differ.", SEARCH)
    max_edge_features: int | None = option(
        None, Whole(1), "shape", "Most predictors for edges",
        "The solver picks the best. With 2, one map shows every area exactly.", SEARCH)
    max_facets: int | None = option(
        None, Whole(1), "shape", "Most facets (K)", "The most edges that one area may have.", link="facets")
    min_rows: int | None = option(
        None, Whole(1), "shape", "Fewest rows", "The fewest rows for an area, and for the default.", link="least")

    continuous: bool = option(False, Switch(), "known", "No jumps", "The planes meet at every edge.", SEARCH)
    slope_signs: tuple[int, ...] | None = option(
        None, ByColumn("signs"), "known", "Signs of slopes",
        "These slopes keep their sign, or are 0, in every region.", SEARCH)
    known_edges: tuple[tuple[int, float], ...] | None = option(
        None, ByColumn("edges"), "known", "Known edges",
        "Edges that are given, such as a legal age or the date of a change. The jump there is reported.", SEARCH)

    log_target: bool = option(
        False, Switch(), "logs", "Logarithm of the target",
        "For prices, sizes and rates. Slopes become percentages, and a prediction is the median.")
    log_features: tuple[int, ...] | None = option(
        None, ByColumn("logs"), "logs", "Logarithms of predictors",
        "These enter as their logarithm. Rules and axes keep their own units.")

    time_limit: float | None = option(
        None, POSITIVE, "solver", "Time limit (seconds)", "Each fit returns the best model found by then.",
        link="seconds")
    draws: str = option(
        "local", OneOf({"local": "From neighbourhoods", "uniform": "Uniform, as printed"}), "solver", "Draws",
        "Where each sample of rows comes from.", SAMPLING)
    enclosure: str = option(
        "cac", OneOf({"cac": "cac (linear programme)", "cacs": "cacs (SVM)"}), "solver", "Enclosure",
        "How each edge is found.", ENCLOSING)
    margin: float = option(
        1e-4, Number(1e-5, 1), "solver", "Margin", "How far rows stay from edges, in deviations.", ("mip",))
    # fmt: on

    # No option of the user's: the refits of a model of boxes skip the slow search for slanted edges.
    seeks_slants: bool = True
    # Nor this: a refit that is asked for as many areas as the fit has takes them untested.
    forces_areas: bool = False
    # Nor this: whether several steps that fail alone may pass together, as the sides of an island do.
    looks_ahead: bool = True

    def __post_init__(self) -> None:
        for name, declared in OPTIONS.items():
            value = getattr(self, name)
            is_optional = declared.default is None
            if declared.kind.holds(value) or (is_optional and value is None):
                continue
            allowed = str(declared.kind)
            if is_optional:
                allowed += ", or 'auto'" if name == "n_areas" else ", or left out"
            raise CALRError(f"{declared.called or name} must be {allowed}; got {value!r}.")

    @property
    def tests_areas(self) -> bool:
        return self.tau < 1 and not self.forces_areas

    @property
    def level(self) -> float:
        """τ, or the usual level for areas that were forced by switching the test off."""
        return self.tau if self.tau < 1 else Settings.tau

    @property
    def most_areas(self) -> int:
        return self.max_areas if self.n_areas is None else self.n_areas

    @property
    def allows_no_area(self) -> bool:
        return self.known_edges is None and self.most_areas == 0

    def min_rows_in_sample(self, sampled: int, total: int, usual: int) -> int:
        """The fewest rows for an area among so many ``sampled`` ones. ``usual`` is the solver's own choice."""
        if self.min_rows is None:
            return usual
        if sampled == total:
            return self.min_rows
        # Three standard errors to spare keep an area above the limit on all rows.
        expected = self.min_rows * sampled / total
        return max(usual, math.ceil(expected + 3 * expected**0.5))

    def require_one_area(self, solver: str, instead: str) -> None:
        if self.n_areas not in (None, 1):
            raise CALRError(f"The solver '{solver}' fits one area, not {self.n_areas}. Set M to 1, or use {instead}.")


OPTIONS: dict[str, Option] = {entry.name: entry.metadata["option"] for entry in fields(Settings) if entry.metadata}
# The options that say which model is wanted. A solver that cannot honour one refuses it, and never ignores it.
MODEL_OPTIONS = [name for name, declared in OPTIONS.items() if declared.solvers == SEARCH]
