"""Data: how the file was read, and the overrides."""
