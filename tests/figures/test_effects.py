import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, plot


def test_each_effects_line_has_its_areas_slope_and_each_row_its_residual():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"age": rng.integers(20, 70, 600), "dose": rng.uniform(0, 4, 600)})
    X = X.assign(smokes=rng.integers(0, 2, 600), site=rng.choice(list("abc"), 600))
    y = 0.2 * X.age + X.dose * (1 + 2 * (X.age > 49)) + np.random.default_rng(1).normal(0, 0.1, 600)
    reg = CALRegressor().fit(X, y)
    picture = plot.effects(reg, X, y)
    axis = next(name for name in ("xaxis", "xaxis2") if picture.layout[name].title.text == "dose").replace("axis", "")
    own = {(t.meta["role"], t.meta.get("area")): t for t in picture.data if t.xaxis == axis and t.meta}
    for number, function in enumerate(reg.model_.functions):
        line, dots = np.polyfit(own["segment", number].x, own["segment", number].y, 1), own["rows", number]
        assert line[0] == pytest.approx(function.coef[1])
        residuals = (y - reg.predict(X))[reg.apply(X) == number]
        assert np.median(np.abs(dots.y - np.polyval(line, dots.x) - residuals)) < 1e-9
