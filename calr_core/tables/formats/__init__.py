"""The kinds of file: each gives a grid of text, or typed columns."""
