"""Classic analyses of segmented regression and structural change, against their published edges.

``python -m benchmarks.published FOLDER``. published.csv names each table in the folder, the flags that give the
published model's form, its edges, and how near ours must be. For dates that is in days.
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd

from benchmarks.report import show


def _number(edge: str | float) -> float:
    try:
        return float(edge)
    except ValueError:
        return (pd.Timestamp(edge) - pd.Timestamp(0)) / pd.Timedelta(days=1)


def _short(edge: str) -> str:
    try:
        return f"{float(edge):.5g}"
    except ValueError:
        return edge


def _agree(ours: list[str], theirs: list[str], within: float, grade: str) -> bool:
    """We must have each of their edges and at most one more, and say "one plane" only if they have none."""
    missed = [edge for edge in theirs if all(abs(_number(own) - _number(edge)) > within for own in ours)]
    return not missed and len(ours) <= len(theirs) + 1 and (grade != "one plane") == bool(theirs)


def main(folder: str) -> None:
    rows = []
    listing = pd.read_csv(Path(__file__).with_suffix(".csv"), keep_default_na=False)
    for analysis, file, flags, column, edges, within in listing.itertuples(index=False):
        command = [sys.executable, "-m", "calr_core", "fit", f"{folder}/{file}.csv", "--json", *shlex.split(flags)]
        facts = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        places = {str(edge["value"]).partition("T")[0] for edge in facts["edges"] if edge["feature"] == column}
        ours = sorted((place.removesuffix(".0") for place in places), key=_number)
        agrees = _agree(ours, edges.split(), within, facts["grade"])
        shown = [", ".join(map(_short, each)) or "none" for each in (edges.split(), ours)]
        match = "yes" if len(ours) == len(edges.split()) else "with an extra edge"
        rows.append((analysis, *shown, facts["grade"], match if agrees else "no"))
    matches = [row[-1] for row in rows]
    title = (
        f"{len(rows) - matches.count('no')} of {len(rows)} analyses match, {matches.count('yes')} with no extra edge"
    )
    show(title, ("Analysis", "Published", "CALR", "Grade", "Match"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
