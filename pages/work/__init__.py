"""Slow work: fits and verdicts, whose turn it is, and what is shown meanwhile."""
