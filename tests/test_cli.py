import io
import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calr_core import CALF, CALRegressor
from calr_core.cli import main
from calr_core.export.formats import FORMATS
from demo_data.make import FOLDER


@pytest.fixture
def calr(capsys, tmp_path, monkeypatch, mixed_table):
    monkeypatch.chdir(tmp_path)
    mixed_table.to_csv("costs.csv", index=False)

    def run(line):
        return main(line.split()), *capsys.readouterr()

    return run


def test_fit_prints_one_repeatable_object(calr, mixed):
    code, out, _ = calr("fit costs.csv --json")
    facts = json.loads(out)
    assert code == 0
    assert [facts[key] for key in ("target", "features", "rows_used", "rows_dropped", "n_areas")] == [
        *("cost", ["age", "smoker", "region", "day"], 600, 0, 2)
    ]
    assert facts["mse"] == pytest.approx(np.mean(mixed.residuals**2))
    assert facts["mse"] < facts["heldout_mse"] < facts["mse_linear"] < facts["heldout_mse_linear"]
    assert calr("fit costs.csv --json")[1] == out


def test_every_output_is_written_and_the_script_gives_the_same_model(calr):
    outputs = " ".join(f"--{flag} {output.file_name}" for flag, output in FORMATS.items())
    code, out, _ = calr(
        f"fit costs.csv --no-heldout --areas 1 --features Age,smoker --seed 3 --tau 0.01 --fill {outputs}"
    )
    assert code == 0
    assert out.startswith("Where smoker is yes, cost jumps by 20 as age reaches 51.")
    assert "1 area and the default, fitted to 600 rows" in out
    assert all(Path(output.file_name).stat().st_size > 50 for output in FORMATS.values())
    assert runpy.run_path("fit.py")["reg"].model_ == CALF.from_json(Path("model.json").read_text())


def test_predict_leaves_the_signs_in_columns_that_it_does_not_use(calr, paper):
    Path("model.json").write_text(paper.model.to_json())
    Path("new.csv").write_text("x1,x2,share\n1,2,12%\n3,4,5%\n")
    assert pd.read_csv(io.StringIO(calr("predict model.json new.csv")[1]))["share"].tolist() == ["12%", "5%"]


def test_predict_takes_a_raw_file_and_keeps_every_row(calr, mixed, mixed_table):
    Path("model.json").write_text(mixed.model.to_json())
    Path("new.csv").write_text(
        "id;DAY;Region;smoker;age;area\n007;25.12.2021;West;Y;60,5;a\n008;01.02.2021;east;no;30;b\n009;01.02.2021;west;no;old;c\n"
    )
    code, out, err = calr("predict model.json new.csv")
    rows = pd.read_csv(io.StringIO(out), dtype=str, keep_default_na=False)
    expected = mixed.model.predict(mixed_table[:1].assign(day="2021-12-25", region="west", smoker="yes", age=60.5))
    assert code == 0
    assert list(rows) == ["id", "DAY", "Region", "smoker", "age", "area (input)", "prediction", "area", "problem"]
    assert rows[["id", "age"]].to_dict("list") == {"id": ["007", "008", "009"], "age": ["60.5", "30", "old"]}
    assert rows["prediction"].tolist() == [repr(float(expected[0])), "", ""]
    assert rows["problem"].tolist() == [
        "",
        "region has a category that the model has not seen",
        "age is missing or not a number",
    ]
    assert "2 of 3 rows could not be predicted" in err


def test_a_model_of_an_unnamed_array_takes_columns_in_order(calr):
    Path("model.json").write_text(CALRegressor(0).fit([[0], [1], [2]], [1, 3, 5]).model_.to_json())
    Path("new.csv").write_text("size\n10\n")
    assert calr("predict model.json new.csv --out out.csv")[0] == 0
    assert pd.read_csv("out.csv").iloc[0, :3].tolist() == pytest.approx([10, 21, 0])


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("", "fit bad.csv", "empty"),
        ("a,b\nx,y\nz,w\nu,v\n", "fit bad.csv", "no numeric column"),
        ("x,y\n" + "".join(f"{k}.5,7\n" for k in range(9)), "fit bad.csv", "constant"),
        ("x,y\n1,2\n3,5\n", "fit bad.csv", "Too few rows"),
        ("", "fit nowhere.csv", "No such file"),
        ("", "fit costs.csv --tau 3", "tau must be"),
        ("", "fit costs.csv --solver naive", "subsets"),
        ("", "fit costs.csv --encoding klingon", "no text encoding"),
        ("", "fit costs.csv --out ./costs.csv", "also an input"),
        ("", "fit costs.csv --out a --sql a", "Two outputs"),
        ("", "fit costs.csv --out no/such/m.json", "folder that exists"),
        ("{", "predict bad.csv costs.csv", "not valid JSON"),
        ("age\n1\n", "predict model.json bad.csv", "'smoker', 'region', 'day'"),
        ("", "predict model.json costs.csv --out model.json", "also an input"),
        ("", "app nowhere.csv", "No such file"),
        ("", "app --port 99999", "port must be"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(calr, mixed, text, line, message):
    Path("bad.csv").write_text(text)
    Path("model.json").write_text(mixed.model.to_json())
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, out, err = calr(line)
    assert (code, out) == (2, "")
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_weights_and_chosen_columns_reach_the_fit_its_folds_and_its_script(calr, mixed_table):
    weights = np.random.default_rng(0).integers(0, 4, 600)
    mixed_table.assign(w=weights).to_csv("costs.csv", index=False)
    options = "--edges boxes --edge-features smoker,day --plane-features Age --max-edge-features 1"
    facts = json.loads(calr(f"fit costs.csv --weights W {options} --json --out model.json --script fit.py")[1])
    model, kept = CALF.from_json(Path("model.json").read_text()), weights > 0
    direct = CALRegressor(edges="boxes", edge_features=[1, 3], plane_features=[0], max_edge_features=1)
    assert model == runpy.run_path("fit.py")["reg"].model_
    assert model.predict(mixed_table) == pytest.approx(
        direct.fit(mixed_table.iloc[:, :4], mixed_table["cost"], weights).predict(mixed_table.iloc[:, :4])
    )
    assert (facts["target"], facts["features"], facts["rows_used"]) == ("cost", list(mixed_table)[:4], kept.sum())
    assert facts["mse"] == pytest.approx(
        np.average((mixed_table["cost"] - model.predict(mixed_table)) ** 2, 0, weights)
    )
    assert facts["heldout_mse"] == pytest.approx(facts["mse"], rel=0.2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--weights gappy", "'gappy' is missing or infinite in row 2"),
        ("--weights signed", "'signed' is negative in row 1"),
        ("--weights region", "does not hold numbers"),
        ("--weights cost --target cost", "cannot hold the weights too"),
        ("--weights age --solver cas", "'cas' cannot honour sample_weight"),
        ("--edge-features height", "edge_features names 'height'"),
    ],
)
def test_bad_weights_and_columns_are_named(calr, mixed_table, flags, message):
    mixed_table.assign(gappy=[1, None] * 300, signed=[-1, 1] * 300).iloc[:, [5, 6, 0, 1, 2, 3, 4]].to_csv("costs.csv")
    code, _, err = calr(f"fit costs.csv {flags}")
    assert code == 2 and message in err


def test_the_verdict_and_the_new_flags(calr):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"day": np.arange(101, 221), "dose": rng.uniform(0, 5, 120)})
    table = table.assign(level=3 * (table.day >= 160) + rng.normal(0, 0.3, 120), site=np.arange(120) % 12)
    table.loc[16, "level"] = 53
    table.to_csv("levels.csv", index=False)
    flags = "--groups site --known-edges day=160 --slope-signs dose=+ --json --script fit.py --out model.json"
    facts = json.loads(calr(f"fit levels.csv {flags}")[1])
    assert (facts["target"], facts["features"], facts["grade"]) == ("level", ["day", "dose"], "real")
    assert "whole groups by site" in facts["verdict"]
    assert "row 17 has level = 53" in " ".join(facts["notes"])
    assert facts["edges"][0]["jump_low"] < 3 < facts["edges"][0]["jump_high"]
    tame = json.loads(calr(f"fit levels.csv {flags} --drop-wild")[1])
    assert (tame["rows_used"], tame["mse"] < 0.15) == (119, True)
    assert "Left out as wild, as you asked: row 17." in tame["notes"]
    names = runpy.run_path("fit.py")
    assert names["reg"].model_ == CALF.from_json(Path("model.json").read_text())
    assert "blocks of day" in calr("fit levels.csv --target level --time day --continuous")[1]
    assert calr("fit levels.csv --slope-signs dose")[0] == 2


def test_repeated_rows_of_noise_give_no_heldout_skill(calr):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 3)), columns=["a", "b", "y"])
    pd.concat([noise] * 4).to_csv("noise.csv", index=False)
    facts = json.loads(calr("fit noise.csv --json --areas 3 --tau 1")[1])
    assert (facts["grade"], facts["heldout_r2"] < 0) == ("one plane", True)


def test_a_row_far_outside_the_fitted_range_is_predicted_and_marked(calr):
    Path("model.json").write_text(CALRegressor(0).fit([[0], [5], [10]], [1, 11, 21]).model_.to_json())
    Path("new.csv").write_text("x1\n5\n11\n500\n")
    assert calr("predict model.json new.csv --out out.csv")[0] == 0
    rows = pd.read_csv("out.csv", keep_default_na=False)
    assert rows["prediction"].tolist() == pytest.approx([11, 23, 1001])
    assert rows["warning"].tolist() == ["", "", "x1 is far outside the fitted range, 0 to 10"]


def test_a_note_counts_rows_as_the_file_does(calr):
    x = np.linspace(0, 10, 200)
    y = np.where(x < 5, x, 20 - x) + np.random.default_rng(0).uniform(-0.1, 0.1, 200)
    y[149], x[:10] = y[149] + 5, np.nan
    pd.DataFrame({"x": x, "y": y}).to_csv("stray.csv", index=False)
    assert "150" in " ".join(json.loads(calr("fit stray.csv --solver cas --no-heldout --json")[1])["notes"])


def test_a_large_tables_folds_give_the_same_verdict_in_threads(monkeypatch, capsys):
    command = ["fit", str(FOLDER / "jumps.csv"), "--json"]
    assert main(command) == 0
    alone = capsys.readouterr().out
    monkeypatch.setattr("calr_core.commands.fit.LARGE_CELLS", 0)
    monkeypatch.setattr("calr_core.commands.fit.fits_at_once", lambda *_: 2)
    assert main(command) == 0
    assert capsys.readouterr().out == alone
