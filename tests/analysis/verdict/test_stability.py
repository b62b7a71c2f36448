import numpy as np
import pytest

from calr_core.analysis.verdict.stability import overlaps
from demo_data.shapes import planted


def test_a_refit_with_one_plane_matches_the_default_by_its_share_of_the_rows(paper):
    matches = overlaps(paper, planted([0, 0, 0]))[:, 0]
    assert matches.tolist() == pytest.approx([np.mean(paper.labels == 0), 0, 0])
