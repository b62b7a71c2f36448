"""What a solver tells its caller about areas that it left out, and about penalties."""

import math
from typing import Any

from calr_core.numerals import rounded_down
from calr_core.regression.areas import AreaRegression

REASONS = {
    "exact": "nothing would be gained, since the rows fit exactly",
    "tau": "some area would not be significant at the level τ",
    "delta": "some area's function would be within δ of a neighbour's",
}


def fewer_than_asked(found: int, wanted: int, cause: str, min_rows: int) -> str:
    """``cause`` is a key of ``REASONS``, or "" if the limits on rows and facets stopped the solver."""
    reason = REASONS.get(cause, f"some area would have fewer than {min_rows} rows, or break a limit on its facets")
    return f"Found {found} of the {wanted} areas asked for: with more, {reason}."


def left_out_by_delta(size: float, found: int) -> str:
    which = "A further area" if found else "An area"
    return f"{which} is significant, but too small to mention at this δ. δ = {rounded_down(size):g} would show it."


def penalty_notes(regression: AreaRegression, rows: int) -> list[str]:
    notes = []
    if regression.ridge:
        notes.append(
            f"{rows:,} rows are few for {len(regression.terms):,} terms, so the slopes were shrunk toward 0 "
            "(ridge regression). That predicts left-out rows better."
        )
    if regression.is_separated:
        notes.append(
            "Some predictors tell the answer for certain in these rows, so the likelihood has no finite best fit. "
            "Firth's penalty keeps the predictions there short of certainty."
        )
    if not regression.has_converged:
        notes.append("The fit did not converge, so its coefficients are rough. Try fewer predictors, or fewer areas.")
    return notes


def turned_down(by: str, p: float, size: float) -> dict[str, Any]:
    """For a solution's details: why the next area was refused. ``size`` is in the target's units."""
    return {"turned_down": {"by": by, "p": None if math.isnan(p) else p, "size": size}}
