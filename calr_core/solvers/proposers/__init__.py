"""Line 2 of the search: each proposer offers layouts with one more edge.

There are four: boxes, slants, knots and creases. This file says which of them take part.
"""

from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers.boxes import Boxes
from calr_core.solvers.proposers.creases import Creases
from calr_core.solvers.proposers.knots import Knots
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.proposers.slants import Slants


def upright_proposers(rows: Rows) -> list[Proposer]:
    """Those whose edges each lie on one predictor. They are quick, and always run."""
    return [Knots()] if rows.settings.continuous else [Boxes()]


def slanted_proposers(rows: Rows) -> list[Proposer]:
    """Those for a second, slower run, whose edges may slant."""
    return [Creases()] if rows.settings.continuous else [Boxes(), Slants(), Creases()]
