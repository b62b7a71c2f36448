"""Check: reasons to doubt a fit."""
