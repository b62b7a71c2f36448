"""The Explore page's pictures, as Plotly figures. Plotly loads when the first is asked for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from calr_core.analysis.verdict.assess import assess, laid_over
from calr_core.classifier import Estimator
from calr_core.figures.viewpoint import best_viewpoint

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from calr_core.figures.scene import Scene

__all__ = ["areas", "change", "effects", "errors", "planes", "rules", "subgroups"]


def change(
    reg: Estimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, *, number: int = 0, **more: Any
) -> "Figure":
    """The picture of one row of ``changes``. It calls ``assess``, with any ``groups``, ``time`` or ``n_jobs``.

    With no change, it is that of the headline. A slanted edge gets the map, and a treatment the forest plot.
    """
    from calr_core.figures.leading import leading_figure
    from calr_core.figures.scene import Scene

    found = assess(reg, X, y, sample_weight, **more)
    scene = Scene(found.fitted, best_viewpoint(found.fitted), frozenset({"rows", "sure"}), doubtful=found.doubtful)
    return leading_figure(scene, found.account.statement_of_row(number))


def areas(reg: Estimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "Figure":
    """The map of the areas over the two columns that show them best, or the segments along a single one."""
    from calr_core.figures.areas import flat_figure

    scene = _scene(reg, X, y, sample_weight)
    return _captioned(flat_figure(scene), scene)


def planes(reg: Estimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "Figure":
    """The planes in 3-D, over the same two columns. With a single one, this is ``areas``."""
    from calr_core.figures.areas import line_figure
    from calr_core.figures.planes import planes_figure

    scene = _scene(reg, X, y, sample_weight)
    return _captioned((planes_figure if len(scene.axes) == 2 else line_figure)(scene), scene)


def effects(reg: Estimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "Figure":
    """The target against each predictor that matters, adjusted for the others, with a line for each area."""
    from calr_core.figures.effects import effects_figure

    return effects_figure(_scene(reg, X, y, sample_weight))


def rules(reg: Estimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **more: Any) -> "Figure":
    """The rule table. It calls ``assess``, with any ``groups``, ``time`` or ``n_jobs``."""
    from calr_core.figures.rules import rules_figure

    found = assess(reg, X, y, sample_weight, **more)
    return rules_figure(found.fitted, found.came_back)


def errors(reg: Estimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **more: Any) -> "Figure":
    """The MSE of one plane against CALR's. It calls ``assess``, with any ``groups``, ``time`` or ``n_jobs``."""
    from calr_core.figures.errors import errors_figure

    found = assess(reg, X, y, sample_weight, **more)
    return errors_figure(found.fitted, found.heldout)


def subgroups(
    reg: Estimator,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    by: Sequence[str] = (),
    **more: Any,
) -> "Figure":
    """With ``effect_of``, a forest plot of the effects. It calls ``assess``, with any ``groups`` or ``time``.

    ``by`` names predictors to add, each in turn. A number is split at its median.
    """
    from calr_core.figures.subgroups import subgroups_figure

    found = assess(reg, X, y, sample_weight, **more)
    return subgroups_figure(found.fitted, found.doubtful, [by] if isinstance(by, str) else by or ())


def _scene(reg: Estimator, X: Any, y: Any, sample_weight: Any) -> "Scene":
    from calr_core.figures.scene import Scene

    fitted = laid_over(reg, X, y, sample_weight)
    return Scene(fitted, best_viewpoint(fitted), frozenset({"rows", "sure"}))


def _captioned(picture: "Figure", scene: "Scene") -> "Figure":
    """The page says under its pictures what they hold fixed. A figure that travels alone must say so itself."""
    import textwrap

    from calr_core.figures.style import label
    from calr_core.figures.viewpoint import view_text

    lines = textwrap.wrap(f"{view_text(scene.fitted, scene.viewpoint)} {scene.sample_text}", 110)
    caption = {"text": "<br>".join(label(line, 200) for line in lines), "font": {"size": 11}, "x": 0.01, "y": 0}
    caption |= {"yanchor": "bottom", "pad": {"b": 14 * len(lines) - 6}}
    return picture.update_layout(title=caption, margin={"b": 50 + 14 * len(lines)}) if lines else picture
