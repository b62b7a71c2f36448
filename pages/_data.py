"""Streamlit looks for this file when a new server's first visit is to /data, before app.py has named the pages."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    runpy.run_path(str(Path(__file__).parents[1] / "app.py"))
