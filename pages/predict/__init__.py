"""Predict: one point, a file of rows, or a saved model."""
