import numpy as np
import pandas as pd

from calr_core import CALRegressor
from calr_core.analysis.changes.account import Account
from calr_core.analysis.table_fit import Roles, design_for, fit_table
from calr_core.export.paper import section_text, tables_of


def test_the_method_names_what_was_used_and_blank_groups_stand_alone():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": np.where(np.arange(200) < 7, np.nan, np.arange(200) % 10), "dose": rng.random(200)})
    table["y"] = 4 * (table["dose"] > 0.5) + rng.normal(size=200)
    roles = Roles("y", groups="site")
    fit = fit_table(table, design_for(table, roles), roles, CALRegressor(tau=0.01, min_rows=12))
    account = Account(fit.fitted)
    words = section_text(fit, account)
    assert f"Results\n\n{account.headline} It is more than chance" in words and "Edge on dose: 0.5" in words
    assert all(part in words for part in ("y on dose", "200 rows", "τ = 0.01", "Fewest rows: 12", "Groups: site"))
    assert fit.notes[-1].endswith("a group by itself: 7.") and len(np.unique(fit.fitted.groups.codes)) == 17
    assert {name: len(make()) > 0 for name, make in tables_of(fit.fitted, lambda: account).items()} == {
        "coefficients": True,
        "changes": True,
        "edges": True,
    }
