"""The convex-area-wise linear function (Definition 1) and its parts."""

from calr_core.model.calf import CALF, Area
from calr_core.model.linear import LinearFunction
from calr_core.model.polyhedron import Polyhedron

__all__ = ["CALF", "Area", "LinearFunction", "Polyhedron"]
