"""Chains: on a single number the best pieces are known exactly. They mend a path whose first cuts were misplaced."""

from collections.abc import Iterator

from calr_core.solvers.common.bins import ROUGH_PLACES, Bins
from calr_core.solvers.common.chains import chain_layouts
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.proposers import thresholds
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.scan import Scan

MOST_EDGES = 16


class Chains(Proposer):
    def __init__(self) -> None:
        self._layouts: list[Layout] | None = None

    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        """The best chain with one more edge. For the first edge, the scan has tried every place already."""
        edges = len(fit.axes)
        if not edges:
            return
        if self._layouts is None:
            self._layouts = chain_layouts(Bins(fit.own_rows, ROUGH_PLACES), MOST_EDGES)
        if edges < len(self._layouts):
            yield thresholds.settled(fit.neighbour(self._layouts[edges]).with_terms_chosen_again())
