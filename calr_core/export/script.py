"""A short script that reproduces a fit."""

from dataclasses import asdict
from typing import Any

from calr_core.estimator import CALRegressor
from calr_core.model.calf import columns_of
from calr_core.tables.options import ReadOptions


def fit_script(
    file_name: str, options: ReadOptions, estimator: CALRegressor, rows: list[int] | None, weights: str | None
) -> str:
    """``estimator`` was fitted to the named file, read with these options: to all rows, or to ``rows``."""
    columns, defaults = columns_of(estimator.model_), CALRegressor().get_params()
    reading = {name: value for name, value in asdict(options).items() if value not in (None, {})}
    choice: dict[str, Any] = {"target": estimator.model_.target, "features": [column.name for column in columns]}
    if any(column.fill is not None for column in columns):
        choice["fill"] = True
    if weights is not None:
        choice["weights"] = weights
    settings = {
        name: value
        for name, value in estimator.get_params().items()
        if value != defaults[name] and name not in ("warm_start", "record_steps")
    }
    sample, part = ("", "") if rows is None else (f"rows = {rows}\n", ".loc[rows]")
    data = ", ".join(f"design.{name}{part}" for name in ("X", "y", "weights")[: 2 if weights is None else 3])
    return (
        "from calr_core import CALRegressor, prepare_table, read_table\n\n"
        f"table = read_table({', '.join([repr(file_name), *_keywords(reading)])})\n"
        f"design = prepare_table({', '.join(['table', *_keywords(choice)])})\n"
        f"{sample}reg = CALRegressor({', '.join(_keywords(settings))}).fit({data})\n"
        "print(reg.summary())\n"
    )


def _keywords(arguments: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in arguments.items()]
