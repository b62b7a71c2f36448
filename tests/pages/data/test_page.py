from tests.pages.visit import Visit


def test_it_says_what_was_assumed_and_lets_that_be_changed():
    page = Visit(page="Data")
    page.paste("id\tx\ty\n" + "".join(f"{k}\t{k * k % 7 + 1},250\t{k % 4}\n" for k in range(1, 13)))
    assert "2,250 was read as 2250" in page.text
    assert page.table("columns")[0][:2] == ["id", "Left out: it numbers the rows"]
    page.set("read.decimal", ",")
    assert page.table("columns")[1][-1].startswith("1.25 to 5.25")


def test_it_marks_the_files_lines_and_takes_a_last_row_and_a_gap():
    page = Visit(page="Data")
    page.paste("A gauge\nx,y\n" + "".join(f"{k * k % 11},{k % 4}\n" for k in range(10)))
    assert [row[1] for row in page.table("lines")[:3]] == ["left out", "header", "data"]
    page.set("read.last_row", 11)
    page.set("read.missing", "9")
    assert page.table("lines")[-1][:2] == ["12", "left out"]
    assert page.table("columns")[0][3] == "2"


def test_an_override_keeps_the_settings_and_an_empty_paste_keeps_the_table():
    page = Visit("table=nile&log_target=true&tau=0.1", "Data")
    page.set("read.first_row", 50)
    page.paste("  ")
    assert all(part in page.link for part in ("table=nile", "log_target=true", "tau=0.1"))
    assert page.tile("Rows used") == "52"
