"""Line 2 of the search: each proposer offers layouts with one more edge.

They offer boxes, chains of pieces, slants, islands, knots and creases. This file says which of them take part,
and each one's ``larger`` makes its offers.
"""

from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers.boxes import Boxes
from calr_core.solvers.proposers.chains import Chains
from calr_core.solvers.proposers.creases import Creases
from calr_core.solvers.proposers.islands import Islands
from calr_core.solvers.proposers.knots import Knots
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.proposers.slants import Slants


def upright_proposers(rows: Rows) -> list[Proposer]:
    """Those whose edges each lie on one predictor. They are quick, and always run."""
    if rows.settings.continuous:
        return [Knots()]
    is_on_one_number = len(rows.axes) == 1 and not rows.axes[0].is_category and not len(rows.given)
    return [Boxes(), Chains()] if is_on_one_number else [Boxes()]


def slanted_proposers(rows: Rows) -> list[Proposer]:
    """Those for a second, slower run, whose edges may slant."""
    return [Creases()] if rows.settings.continuous else [Boxes(), Slants(), Islands(), Creases()]
