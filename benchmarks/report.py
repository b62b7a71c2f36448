"""A benchmark's results as Markdown tables: printed, and with CALR_BENCH_PAGE also put into that page."""

import itertools
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

_numbers = itertools.count(1)


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    block = "\n".join([f"{title}:", "", *("| " + " | ".join(map(str, line)) + " |" for line in lines)])
    print(f"\n{block}", flush=True)
    if page := os.environ.get("CALR_BENCH_PAGE"):
        put_into(Path(page), f"{Path(sys.argv[0]).stem} {next(_numbers)}", block)


def put_into(page: Path, name: str, block: str) -> None:
    """A benchmark's second table stands between <!-- its_name 2 --> and <!-- end -->, if the page wants it."""
    place = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = place.sub(lambda marks: f"{marks[1]}{block}\n\n{marks[2]}", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")
