"""The one picture that goes with a sentence."""

import plotly.graph_objects as go

from calr_core.analysis.changes.account import Statement
from calr_core.figures.areas import flat_figure
from calr_core.figures.change import change_figure, has_a_picture
from calr_core.figures.scene import Scene
from calr_core.figures.subgroups import subgroups_figure


def leading_figure(scene: Scene, statement: Statement) -> go.Figure:
    if scene.fitted.treatment is not None:
        return subgroups_figure(scene.fitted, scene.doubtful)
    return change_figure(scene, statement) if has_a_picture(scene, statement) else flat_figure(scene)
