from xml.etree import ElementTree

import pytest
from river import metrics

from river_laser import evaluate, linear_model

NAMES = ["<script>alert(1)</script>", "$a$ & b", ("c", 1)]


@pytest.fixture
def summary(rng):
    model = linear_model.QuantileRegressor()
    for row in rng.normal(size=(100, 4)):
        model.learn_one(dict(zip(NAMES, row, strict=False)), row[3])
    return model.summary()


@pytest.fixture
def comparison(rng):
    result = evaluate.Comparison(metrics.MAE())
    for row in rng.normal(size=(300, 3)):
        result.update(*row)
    return result


def cells(table):
    rows = ElementTree.fromstring(table._repr_html_()).iter("tr")
    return [["".join(cell.itertext()) for cell in row] for row in rows]


def test_a_notebook_table_shows_names_as_text(summary, comparison):
    assert [row[0] for row in cells(summary)] == ["", "intercept", *map(str, NAMES)]
    assert "<script>" not in summary._repr_html_()
    assert float(cells(comparison)[3][1]) == pytest.approx(comparison.difference, rel=1e-3)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_has_the_unrounded_numbers(library, summary, comparison):
    pytest.importorskip(library)
    assert list(summary.to_frame(library)["upper"]) == [r.interval.upper for r in summary.values()]
    scores = [comparison.metric_a.get(), comparison.metric_b.get(), comparison.difference]
    assert list(comparison.to_frame(library)["estimate"]) == scores
