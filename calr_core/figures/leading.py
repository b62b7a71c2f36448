"""The one picture that goes with a sentence."""

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.changes.account import Statement
from calr_core.figures.areas import flat_figure
from calr_core.figures.change import change_figure, has_a_picture
from calr_core.figures.scene import Scene
from calr_core.figures.style import ABOVE_COLOUR, BELOW_COLOUR, CLEAR, label
from calr_core.figures.subgroups import subgroups_figure
from calr_core.text.names import modelled_name

# Blue, grey and red. A white middle would vanish against the page.
DIVERGING = [[0, BELOW_COLOUR], [0.5, "#C9CCD1"], [1, ABOVE_COLOUR]]


def leading_figure(scene: Scene, statement: Statement) -> go.Figure:
    if scene.fitted.treatment is not None:
        return subgroups_figure(scene.fitted, scene.doubtful)
    return change_figure(scene, statement) if has_a_picture(scene, statement) else change_map(scene, statement)


def is_of_a_region(statement: Statement) -> bool:
    """Whether the change is a corner, an island or a slant, which a map shows best.

    A chance or a rate cannot be read from the colours of single rows.
    """
    if statement.told is None or not statement.told.fitted.family.is_additive:
        return False
    first = statement.told.change.told[0]
    on_numbers = {j for side in first.where if not side.cut.parts_levels for j in side.cut.predictors}
    is_slanted = not (first.cut.is_upright or first.cut.parts_levels)
    return len(on_numbers) > 1 and (first.kind == "step" or (first.kind == "bend" and is_slanted))


def change_map(scene: Scene, statement: Statement) -> go.Figure:
    """The map, on which each row is coloured by how far it lies from what the regression gives without the change."""
    picture = flat_figure(scene)
    fitted = scene.fitted
    if statement.told is None or not is_of_a_region(statement) or len(scene.axes) == 1:
        return picture
    regression = statement.regression
    X = fitted.X[fitted.sample]
    terms = statement.told.change.terms + statement.told.beside
    added = sum(regression.coefficients[term] * term.values(X) for term in terms)
    gaps = fitted.y[fitted.sample] - regression.heights(X) + added
    gaps -= (fitted.training.calr - fitted.model.predict(fitted.X))[fitted.sample] if fitted.fitted_groups else 0
    reach = float(np.quantile(np.abs(gaps), 0.98)) or 1.0
    for trace in picture.data:
        role = (trace.meta or {}).get("role")
        if role == "rows":
            own = fitted.sample.searchsorted(np.asarray(trace.customdata)[:, 0].astype(int))
            trace.marker.update(color=gaps[own], coloraxis="coloraxis", symbol="circle")
        elif role == "polygon" and "gap" not in scene.layers:
            trace.update(fillcolor=CLEAR, showlegend=trace.showlegend and bool(trace.meta["area"]))
    name = modelled_name(fitted.model)
    bar = {"title": {"text": f"{label(name)}, less the trend elsewhere", "side": "right"}, "thickness": 10}
    return picture.update_layout(coloraxis={"colorscale": DIVERGING, "cmin": -reach, "cmax": reach, "colorbar": bar})
