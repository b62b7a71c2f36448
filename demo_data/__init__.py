"""The demo tables, and the generators of the synthetic ones. README.md gives their origins."""
