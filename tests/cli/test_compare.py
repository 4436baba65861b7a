import csv
from pathlib import Path

COMPARE = "compare square --h 0.25 --c 1 --g 'x > 0.5' --alpha 1/2"


def test_text_json_and_csv_have_the_same_rows(shell):
    line = f"{COMPARE} --method zolotarev,sinc --rtol 1e-3 1e-6"
    rows = shell.json(f"{line} -o table.csv")["results"]
    asked = {(method, rtol) for method in ("zolotarev", "sinc") for rtol in (1e-3, 1e-6)}
    assert {(row["method"], row["rtol"]) for row in rows} == asked
    assert all(row["true_error"] <= row["error"] <= row["rtol"] for row in rows)
    saved = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert saved == [{name: str(value) for name, value in row.items()} for row in rows]
    printed = [words.split() for words in shell(line)[0].splitlines()[-4:]]
    assert [(w[0], int(w[4])) for w in printed] == [(r["method"], r["solves"]) for r in rows]


def test_a_method_that_fails_gets_a_row_that_says_so(shell):
    line = f"{COMPARE} --method zolotarev --rtol 1e-15"
    (row,) = shell.json(line)["results"]
    assert row["note"]
    assert row["note"] in shell(line)[0]


def test_a_picture_brings_several_tolerances(shell):
    rows = shell.json(f"{COMPARE} --method zolotarev --plot work.svg")["results"]
    assert [row["rtol"] for row in rows] == [1e-2, 1e-4, 1e-6, 1e-8]
    assert "zolotarev" in Path("work.svg").read_text("utf-8")
