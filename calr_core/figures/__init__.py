"""Plotly figures of a model and its rows. They set no background, so they suit both themes."""
