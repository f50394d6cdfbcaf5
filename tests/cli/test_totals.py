"""Rows of totals in a table without times, and a compact date with a time of day."""

import datetime
import json

import pytest

from river_laser._common.cells import as_time
from river_laser.cli import main


@pytest.mark.parametrize(
    ("lines", "data"),
    [
        ("a,1;b,2;Subtotal,3;c,4;d,5;Subtotal,9;Total 2025,12", [1, 2, 4, 5]),
        ("a,1;b,2;Total north,3;c,7;Total south,7;d,5;e,6", [1, 2, 7, 5, 6]),
        ("a,7;Subtotal,7;b,1;c,2;Subtotal,3;d,5", [7, 1, 2, 5]),
        ("a,7;total,7;b,1;c,2;d,5", [7, 7, 1, 2, 5]),
    ],
)
def test_a_total_is_left_out_however_few_rows_lie_just_above_it(lines, data, tmp_path, capsys):
    (path := tmp_path / "sales.csv").write_text("item,x\n" + lines.replace(";", "\n") + "\n")
    assert main(["mean", str(path), "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["n"], found["mean"]) == (len(data), pytest.approx(sum(data) / len(data)))


def test_a_compact_date_may_have_a_space_before_its_time():
    assert as_time("20250105 01:30", "dmy") == datetime.datetime(2025, 1, 5, 1, 30)
