"""The input and invariance rules, run on every public estimator."""

import copy
import decimal
import functools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from river_laser._state.formats import FORMAT
from tests.estimators import CASES, OneByOne, stream

ROWS = stream()
CUT = 700

pytestmark = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def with_value(value):
    rows = ROWS[CUT : CUT + 10].astype(object)
    rows[7, 0] = value
    return rows


@functools.cache
def learnt(case, count):
    """The estimator after this many rows, which the tests share and must not change."""
    return case.fed(ROWS[:count])


def midway(case):
    return copy.deepcopy(learnt(case, CUT))


def assert_same(case, found, expected):
    np.testing.assert_array_equal(case.reading(found), case.reading(expected))


@pytest.mark.parametrize(
    "duplicate",
    [
        copy.deepcopy,
        lambda estimator: estimator.clone(include_attributes=True),
        lambda estimator: pickle.loads(pickle.dumps(estimator)),
    ],
    ids=["deepcopy", "clone", "pickle"],
)
def test_a_copy_in_mid_stream_carries_on_alone(case, duplicate):
    original = case.fed(ROWS[:CUT])
    before = case.reading(original)
    twin = case.fed(ROWS[CUT:], duplicate(original))
    np.testing.assert_array_equal(case.reading(original), before)
    assert_same(case, twin, learnt(case, None))


def test_a_clone_starts_afresh(case):
    original = midway(case)
    assert original.clone()._get_params() == original._get_params()
    assert_same(case, case.fed(ROWS, original.clone()), learnt(case, None))


def test_a_pickle_from_a_later_format_is_refused(case):
    state = case.build().__getstate__()
    assert state["_format"] == FORMAT
    with pytest.raises(ValueError, match=rf"format {FORMAT + 1}.*upgrade"):
        case.build().__setstate__(state | {"_format": FORMAT + 1})


def test_repr_names_the_class_or_its_metric(case):
    for estimator in (case.build(), learnt(case, CUT)):
        assert type(getattr(estimator, "metric", estimator)).__name__ in repr(estimator)


@settings(max_examples=6)
@given(cuts=st.lists(st.integers(0, len(ROWS)), max_size=8))
def test_batch_cuts_do_not_matter(case, cuts):
    estimator = case.build()
    for batch in np.split(ROWS, sorted(cuts)):
        case.feeder.many(estimator, batch)
    assert_same(case, estimator, learnt(case, None))


def test_reading_changes_nothing(case):
    estimator = case.build()
    for batch in np.split(ROWS, [0, 1, 2, 3, 20, 21, 300, 501, 777, 1001]):
        case.read(case.fed(batch, estimator))
    assert_same(case, estimator, learnt(case, None))


@pytest.mark.parametrize("missing", [None, np.nan, decimal.Decimal("NaN")], ids=repr)
def test_missing_values_are_skipped_and_counted(case, missing):
    rows = with_value(missing)
    expected = case.fed(np.delete(ROWS[CUT : CUT + 10], 7, axis=0), midway(case))
    singly, batched = case.fed(rows, midway(case)), midway(case)
    case.feeder.many(batched, rows)
    assert (singly.n_missing, batched.n_missing, expected.n_missing) == (1, 1, 0)
    assert singly.n == batched.n == expected.n
    if not case.heeds_gaps:
        assert_same(case, singly, expected)
    assert_same(case, batched, singly)


@pytest.mark.parametrize(
    ("value", "named"), [(np.inf, "inf"), (-np.inf, "-inf"), ("1.5", "'1.5'"), (2j, "2j")]
)
def test_bad_input_is_named_and_changes_nothing(case, value, named):
    estimator, rows = midway(case), with_value(value)
    before = pickle.dumps(estimator)
    with pytest.raises((TypeError, ValueError), match=named):
        case.feeder.one(estimator, rows[7])
    if not isinstance(case.feeder, OneByOne):
        with pytest.raises((TypeError, ValueError), match=rf"\[7\].*{named}"):
            case.feeder.many(estimator, rows)
    assert pickle.dumps(estimator) == before


@pytest.mark.parametrize(
    ("offset", "unit"), [(1e9, 1), (0, 1e-6), (0, 1e6), (0, 1e-140), (0, 1e140)]
)
def test_offset_and_unit_do_not_matter(case, offset, unit):
    if case.power is None:
        pytest.skip("a step size has a unit, and a logarithm an origin")
    found = case.reading(case.fed(offset + unit * ROWS)) / unit**case.power
    np.testing.assert_allclose(found, case.reading(learnt(case, None)), rtol=1e-5)


def test_a_unit_that_must_grow_in_mid_stream_changes_nothing(case):
    """The first value sets the unit, which is restated once another is 2**100 times as large."""
    if case.power is None:
        pytest.skip("a step size has a unit, and a logarithm an origin")
    rows = 0.99 * 2.0**101 * ROWS[:1000] / np.abs(ROWS[:600]).max(axis=0)
    rows[605:] *= 1.1
    readings = [case.reading(case.fed(np.r_[[[first] * 3], rows])) for first in (1.0, 2.0**20)]
    np.testing.assert_allclose(*readings, rtol=1e-5)
