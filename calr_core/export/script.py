"""A short script that reproduces a fit."""

import json
from typing import Any

from calr_core.analysis.table_fit import TableFit
from calr_core.estimator import CALRegressor
from calr_core.grouping import Grouping
from calr_core.model import CALF
from calr_core.model.calf import columns_of
from calr_core.tables.options import ReadOptions


def fit_script(file_name: str, options: ReadOptions, table_fit: TableFit) -> str:
    """A script that reads the named file with these options, and fits it as ``table_fit`` was fitted.

    It is ASCII, so any editor keeps it.
    """
    estimator = table_fit.estimator
    roles = table_fit.roles

    features = [column.name for column in columns_of(estimator.model_) if column.of is None]
    choice: dict[str, Any] = {"target": estimator.model_.target, "features": features}
    if roles.fill:
        choice["fill"] = roles.fill
    if roles.weights:
        choice["weights"] = roles.weights
    if roles.per:
        choice["per"] = roles.per
    if roles.calendar:
        choice["calendar"] = roles.parts_by_date

    defaults = CALRegressor().get_params()
    settings = {
        name: value
        for name, value in estimator.get_params().items()
        if value != defaults[name] and name not in ("warm_start", "record_steps")
    }
    parts = ["X", "y"] if table_fit.design.weights is None else ["X", "y", "weights"]
    rows = [f"design.{part}{_fitted_rows(table_fit)}" for part in parts]

    fitted = table_fit.fitted
    for_fit = _column_arguments(groups=fitted.fitted_groups, time=fitted.fitted_time)
    for_assess = _column_arguments(groups=fitted.groups, time=fitted.time)
    if fitted.units:
        for_assess += _keywords(
            {"units": {fitted.file_names.get(name, name): unit for name, unit in fitted.units.items()}}
        )
    return (
        "from calr_core import CALRegressor, assess, prepare_table, read_table\n\n"
        f"table = {reading_call(file_name, options)}\n"
        f"design = prepare_table({', '.join(['table', *_keywords(choice)])})\n"
        f"rows = {', '.join(rows)}\n"
        f"reg = CALRegressor({', '.join(_keywords(settings))}).fit({', '.join(['*rows', *for_fit])})\n"
        f"print(assess({', '.join(['reg', '*rows', *for_assess])}))\n"
    )


def reading_call(file_name: str, options: ReadOptions) -> str:
    return f"read_table({', '.join([ascii(file_name), *_keywords(options.given)])})"


def _fitted_rows(table_fit: TableFit) -> str:
    """The pandas code that takes the fitted rows from a design, or "" if all were fitted."""
    if table_fit.roles.sample is not None:
        return f".loc[{table_fit.design.y.index.tolist()}]"
    return f".drop({table_fit.dropped})" if table_fit.dropped else ""


def _column_arguments(**groupings: Grouping | None) -> list[str]:
    return [f"{role}=table[{grouping.name!a}]" for role, grouping in groupings.items() if grouping is not None]


def by_hand_script(model: CALF) -> str:
    """No fit gives areas that were adjusted by hand, so the script goes on to spell them out."""
    return (
        "\n# The model as it was then adjusted by hand.\nfrom calr_core import CALF\n\n"
        f"model = CALF.from_json({json.dumps(json.loads(model.to_json()))!a})\n"
    )


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={value!a}" for name, value in arguments.items()]
