"""Convex-area-wise linear regression. The names here, and those in ``calr_core.paper``, are the public interface."""

from calr_core import plot
from calr_core.analysis.verdict.assess import assess
from calr_core.classifier import CALClassifier
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.tables.design.matrix import prepare_table
from calr_core.tables.read import read_table

__all__ = ["CALF", "CALClassifier", "CALRError", "CALRegressor", "assess", "plot", "prepare_table", "read_table"]
