"""What the search asks of a proposer. A proposer only makes layouts: it has no score and no test of its own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import inf

from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.scan import Scan


class Proposer(ABC):
    """One kind of edge. ``fit.neighbour(layout)`` turns any layout into a fit with a score."""

    @abstractmethod
    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        """A few promising fits with one more edge. The ``scan`` knows what each cut through this fit would gain."""

    def settled(self, fit: SharedFit) -> SharedFit:
        """The fit with its edges in better places, and as many areas."""
        return fit

    def smaller(self, fit: SharedFit, most_loss: float = inf) -> Iterator[SharedFit]:
        """A few promising fits with one area or knot fewer. One that would lose over so many MSEs may be left out."""
        return iter(())

    def polished(self, fit: SharedFit) -> SharedFit:
        """The chosen fit with its edges in their last places. This is done once, and so may be slower."""
        return fit
