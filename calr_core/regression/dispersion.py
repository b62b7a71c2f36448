"""Whether answers, shares or counts vary just as their family says, and how much they vary if not."""

from typing import NamedTuple

from scipy.special import chdtrc

from calr_core.regression.fit import Regression
from calr_core.regression.outcome import LEAST_WEIGHT_SHARE, Outcome

# Counts and shares are taken to vary just as their family says, unless Pearson's test rejects that at this level.
DISPERSION_LEVEL = 0.01
# A target with no noise at all is given this share of its family's, so that Firth's penalty still acts.
LEAST_DISPERSION = 1e-9


class Dispersion(NamedTuple):
    """The variance of a whitened working row. If it ``is_known``, it is the family's, and a GLM's errors hold."""

    value: float
    is_known: bool


def dispersion_of(fit: Regression, outcome: Outcome, nominal: float) -> Dispersion:
    """``fit`` is a regression of the outcome's working rows, and ``nominal`` is what the family says of them."""
    if outcome.is_yes_or_no:
        # Weights on single answers may be those of a survey, which add no evidence.
        return Dispersion(nominal, is_known=bool(outcome.weights.min() == outcome.weights.max()))
    events = outcome.whole_events
    # Where no row has more than one event, as with deaths over a follow-up time, none can show extra variation.
    if fit.freedom < 1 or (events is not None and events.max() <= 1):
        return Dispersion(nominal, is_known=True)

    # A row in which next to no event is expected says little of the noise, and so counts as a part of a row.
    weights = fit.noise.weights
    parts = (weights / (LEAST_WEIGHT_SHARE * weights.mean())).clip(max=1)
    freedom = float(parts.mean()) * fit.freedom
    estimate = float(parts @ fit.residuals**2) / freedom
    chance_of_more = float(chdtrc(freedom, freedom * estimate / nominal))

    varies_more = chance_of_more < DISPERSION_LEVEL / 2
    # Whole events get at least a GLM's errors. Other values are in an unknown unit, as a share without its trials is.
    varies_less = chance_of_more > 1 - DISPERSION_LEVEL / 2 and events is None
    if varies_more or varies_less:
        return Dispersion(max(estimate, LEAST_DISPERSION * min(nominal, 1)), is_known=False)
    return Dispersion(nominal, is_known=True)
