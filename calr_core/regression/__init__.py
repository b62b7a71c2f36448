"""Linear regression, in one place: fits, noise, covariances, and the test for an area."""
