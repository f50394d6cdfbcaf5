"""Each of the paper's experiments runs in its quick mode, and gives a table and a plot."""

import importlib

import pytest

plots = pytest.importorskip("benchmarks.tools.plots", exc_type=ImportError)
NAMES = [
    "mse_ratios",
    "bandwidth_selectors",
    "quantile_regression",
    "change_point",
    "half_width",
    "sgd",
]


@pytest.mark.parametrize("name", NAMES)
def test_quick_mode(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(plots, "OUTPUT", tmp_path)
    monkeypatch.setattr("sys.argv", [name, "--quick"])
    importlib.import_module(f"benchmarks.paper.{name}").main()
    table = capsys.readouterr().out
    assert "| --- |" in table and "nan" not in table
    assert (tmp_path / f"{name}.png").stat().st_size > 5000
