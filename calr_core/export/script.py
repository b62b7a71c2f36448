"""A short script that reproduces a fit."""

import json
from dataclasses import asdict
from typing import Any

from calr_core.analysis.table_fit import TableFit
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.model.calf import columns_of
from calr_core.tables.options import ReadOptions


def fit_script(file_name: str, options: ReadOptions, table_fit: TableFit) -> str:
    """``table_fit`` is the fit of the named file, read with these options.

    The script is ASCII, so any editor keeps it.
    """
    estimator, roles = table_fit.estimator, table_fit.roles
    columns, defaults = columns_of(estimator.model_), CALRegressor().get_params()
    reading = {name: value for name, value in asdict(options).items() if value not in (None, {})}
    choice: dict[str, Any] = {"target": estimator.model_.target, "features": [column.name for column in columns]}
    choice |= {name: value for name in ("fill", "weights") if (value := getattr(roles, name))}
    settings = {
        name: value
        for name, value in estimator.get_params().items()
        if value != defaults[name] and name not in ("warm_start", "record_steps")
    }
    part = f".drop({table_fit.dropped})" * bool(table_fit.dropped)
    part = part if roles.sample is None else f".loc[{table_fit.design.y.index.tolist()}]"
    data = [f"design.{name}{part}" for name in ("X", "y", "weights")[: 2 if roles.weights is None else 3]]
    ties = [f"{role}=table[{tie.name!a}]" for role in ("groups", "time") if (tie := getattr(table_fit.fitted, role))]
    groups = [f"groups=table[{tie.name!a}]" for tie in [table_fit.fitted.fitted_groups] if tie]
    return (
        "from calr_core import CALRegressor, assess, prepare_table, read_table\n\n"
        f"table = read_table({', '.join([ascii(file_name), *_keywords(reading)])})\n"
        f"design = prepare_table({', '.join(['table', *_keywords(choice)])})\n"
        f"rows = {', '.join(data)}\n"
        f"reg = CALRegressor({', '.join(_keywords(settings))}).fit({', '.join(['*rows', *groups])})\n"
        f"print(assess({', '.join(['reg', '*rows', *ties])}))\n"
    )


def by_hand_script(model: CALF) -> str:
    """No fit gives areas that were adjusted by hand, so the script goes on to spell them out."""
    return (
        "\n# The model as it was then adjusted by hand.\nfrom calr_core import CALF\n\n"
        f"model = CALF.from_json({json.dumps(json.loads(model.to_json()))!a})\n"
    )


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={value!a}" for name, value in arguments.items()]
