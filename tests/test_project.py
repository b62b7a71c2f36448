"""The architecture, the demo files and the docs' examples."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from calr_core import CALRegressor, prepare_table, read_table
from calr_core.analysis.guidance.family import families_for
from calr_core.cli import main
from demo_data.catalogue import DEMOS
from demo_data.make import FOLDER, TABLES, csv_text

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUESTIONS = ROOT / "docs" / "questions.md"
# Each part may import only itself and those before it.
LAYERS = [
    "errors",
    "arrays",
    "cached",
    "numerals",
    "model",
    "copies",
    "near_ties",
    "observations",
    "grouping",
    "regression",
    "geometry",
    "tables",
    "paper",
    "solvers",
    "workers",
    "text",
    "options",
    "validation",
    "arms",
    "estimator",
    "classifier",
    "analysis",
    "figures",
    "plot",
    "export",
    "commands",
    "cli",
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_go_one_way():
    for path in (ROOT / "calr_core").rglob("*.py"):
        layer = path.relative_to(ROOT / "calr_core").parts[0].removesuffix(".py")
        for top, *rest in (name.split(".") for name in imports_of(path)):
            assert top not in ("pages", "demo_data", "benchmarks", "tests")
            if top == "calr_core" and not layer.startswith("__"):
                assert LAYERS.index(rest[0]) <= LAYERS.index(layer), f"{path} imports {rest[0]}"


def test_the_searchs_folders_import_one_way_and_never_the_papers_solvers():
    folders = ["kernels", "common", "scoring", "proposers", "search", "paper"]
    for rank, part in enumerate(folders):
        paths = (ROOT / "calr_core" / "solvers" / part).glob("*.py")
        names = [name.split(".") for path in paths for name in imports_of(path)]
        used = {name[2] for name in names if name[:2] == ["calr_core", "solvers"]}
        assert not used & set(folders[rank + 1 :]), part


def test_each_test_file_is_named_for_a_module():
    for path in (ROOT / "tests").rglob("test_*.py"):
        place = path.relative_to(ROOT / "tests").with_name(path.stem.removeprefix("test_"))
        if place.parts[0] not in ("browser", "project") and place.name != "private_parts":
            module = ROOT / place if place.parts[0] == "pages" else ROOT / "calr_core" / place
            assert module.is_dir() or module.with_suffix(".py").exists(), path


def test_the_library_loads_neither_streamlit_nor_plotly():
    code = "import sys, calr_core.cli, calr_core.paper; print({'streamlit', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("name", TABLES)
def test_each_demo_is_what_its_script_makes_and_has_areas(name):
    assert (FOLDER / f"{name}.csv").read_text() == csv_text(name)
    assert f"`{name}.csv`" in (FOLDER / "README.md").read_text(encoding="utf-8")
    demo = DEMOS[name]
    truth = demo.truth
    table = read_table(FOLDER / f"{name}.csv").drop(columns=list(demo.held_back))
    design = prepare_table(table, demo.target)
    family = families_for(table, design.y.name)[0]
    assert family == {"penguin_sex": "binomial", "hurricanes": "poisson"}.get(name, "gaussian")
    found = len(CALRegressor(family=family).fit(design.X, design.y).model_.areas)
    assert found == len(truth.areas) if truth else (found > 0) == (name != "us_economy")


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page != QUESTIONS and re.search("```python|\ncalr (fit|predict)", page.read_text("utf-8"))
    ],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "demo_data").symlink_to(FOLDER)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in re.findall("^calr ((?:fit|predict).*)", code, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0


def test_the_questions_quote_what_their_code_prints(capsys):
    """A quoted line that ends in an ellipsis is the start of a printed one."""
    blocks = re.findall(r"```(python|text)\n(.*?)```", QUESTIONS.read_text("utf-8"), re.DOTALL)
    assert [language for language, _ in blocks].count("text") == 6
    names = {}
    for language, block in blocks:
        if language == "python":
            exec(block, names)
            continue
        printed = capsys.readouterr().out.splitlines()
        for quoted in block.splitlines():
            assert any(line.startswith(quoted.removesuffix(" …")) for line in printed), quoted


def test_the_readme_opens_with_what_the_command_prints(capsys):
    assert main(["fit", str(FOLDER / "penguins.csv"), "--features", "flipper_length_mm,body_mass_g"]) == 0
    shown = re.findall(r"```text\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)[0]
    assert set(shown.splitlines()) <= set(capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text, tests = page.read_text("utf-8"), "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests] == []
