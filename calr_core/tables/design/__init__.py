"""From a table that has been read to a target and a design matrix."""
