import warnings

import numpy as np
import pytest
import sklearn
from scipy.special import expit
from sklearn.utils.estimator_checks import check_estimator

from benchmarks.families import drawn
from calr_core import CALClassifier, CALRegressor, CALRError, assess


def test_scikit_learns_checks_pass():
    faulty_checks = {}
    if sklearn.__version__.startswith("1.6."):
        faulty_checks["check_sample_weight_equivalence_on_dense_data"] = (
            "It makes two classes from three by each table's first row, so its two fits get different targets."
        )
    with warnings.catch_warnings(action="ignore"):
        results = check_estimator(CALClassifier(), expected_failed_checks=faulty_checks, on_fail=None)
    assert [result["check_name"] for result in results if result["status"] == "failed"] == []
    assert len(results) > 40


def test_it_is_the_binomial_regressor_with_labels():
    X, y, _ = drawn("yes/no", 0, size=3)
    labels = np.where(y, "stays", "leaves")
    classifier = CALClassifier().fit(X, labels)
    chances = CALRegressor(family="binomial").fit(X, y).predict(X)
    assert classifier.classes_.tolist() == ["leaves", "stays"]
    assert classifier.predict_proba(X)[:, 1] == pytest.approx(chances)
    assert expit(classifier.decision_function(X)) == pytest.approx(chances)
    assert (classifier.predict(X) == np.where(chances > 0.5, "stays", "leaves")).all()
    assert "= stays" in assess(classifier, X, labels).findings[0]


def test_three_classes_are_refused():
    with pytest.raises(CALRError, match="has 3 classes"):
        CALClassifier().fit(np.arange(30.0)[:, None], np.arange(30) % 3)
