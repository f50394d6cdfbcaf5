import os
import signal
import time

import numpy as np
import pytest

from river_laser import covariance, monitor, stats
from tests.simulation.feeding import fed
from tests.simulation.hosts import hosts
from tests.simulation.processes import ar1

da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
pd = pytest.importorskip("pandas")
Client = pytest.importorskip("dask.distributed").Client
fit = pytest.importorskip("river_laser.distributed").fit
scan = pytest.importorskip("river_laser.distributed").scan


def test_a_cluster_fits_arrays_and_keyed_frames_and_a_scan_survives_a_killed_worker(rng):
    """One test, because starting the workers takes most of the time."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with Client(n_workers=2, processes=True, **options) as client:
        assert len(client.nthreads()) == 2
        check_arrays_and_keyed_frames(rng)
        check_a_scan_with_a_killed_worker(client, rng)


def check_arrays_and_keyed_frames(rng):
    x = ar1(rng, 400_000, 0.8)
    frame = pd.DataFrame({"key": np.tile(["slow", "fast"], 100_000), "x": rng.normal(size=200_000)})
    frame.loc[frame["key"] == "slow", "x"] = x[:100_000]
    variance = fit(stats.LongRunVar(), da.from_array(x, chunks=20_000))
    by_key = fit(stats.ESS(), dd.from_pandas(frame, npartitions=4), by="key")
    single = fed(stats.LongRunVar(), x)
    assert variance.n == len(x)
    assert variance.taper == pytest.approx(single.taper, rel=0.2)
    assert variance.get() == pytest.approx(single.get(), rel=0.03)
    assert by_key["slow"].get() == pytest.approx(100_000 / 9, rel=0.15)
    assert by_key["fast"].get() == pytest.approx(100_000, rel=0.1)


def check_a_scan_with_a_killed_worker(client, rng):
    frame = pd.DataFrame(hosts(rng, count=12)[0])
    victim = min(client.run(os.getpid).values())
    while any(client.has_what().values()):
        time.sleep(0.005)
    future = client.compute(scan(dd.from_pandas(frame, npartitions=6), time="time", by="host"))
    while not any(client.has_what().values()):
        time.sleep(0.005)
    os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
    found = future.result()
    pd.testing.assert_frame_equal(found, monitor.scan(frame, time="time", by="host"))


def test_matrices_pairs_and_the_ar_estimator(rng):
    slow = ar1(rng, 100_000, 0.5)
    X = np.c_[slow, slow + rng.normal(size=len(slow))]
    array = da.from_array(X, chunks=(9000, 1))
    frame = dd.from_pandas(pd.DataFrame(X, columns=["a", "b"]), npartitions=3)
    matrix = fit(covariance.LongRunCovariance(), array)
    np.testing.assert_allclose(matrix.to_numpy(), [[3, 3], [3, 4]], rtol=0.1)
    assert fit(covariance.LongRunCovariance(), frame)["a", "b"] == pytest.approx(3, rel=0.1)
    assert fit(stats.LongRunCorr(), array).get() == pytest.approx(0.75**0.5, rel=0.03)
    assert fit(stats.ARLongRunVar(), frame["a"]).get() == pytest.approx(3, rel=0.06)


def test_missing_keys_values_and_empty_partitions():
    table = pd.DataFrame({"key": ["a", None, "a", "b", None, "c"], "x": [1, 2, 3, np.nan, 4, 9]})
    frame = dd.from_pandas(table, npartitions=6)
    found = fit(stats.SEM(), frame[frame["x"] != 9], by="key")
    assert {key: (sem.n, sem.n_missing, sem.mean) for key, sem in found.items()} == {
        "a": (2, 0, 2),
        None: (2, 0, 3),
        "b": (0, 1, 0),
    }


def test_mistakes_are_named():
    with pytest.raises(ValueError, match=r"SEM takes 1 column\(s\), got 2"):
        fit(stats.SEM(), da.ones((9, 2)))
    with pytest.raises(ValueError, match="'key' is not a column"):
        fit(stats.SEM(), da.ones(9), by="key")
    with pytest.raises(TypeError, match="Dask array"):
        fit(stats.SEM(), np.ones(9))


def test_the_package_imports_it_on_first_use(monkeypatch):
    import river_laser

    monkeypatch.delattr(river_laser, "distributed")
    assert river_laser.distributed.fit is fit


@pytest.mark.parametrize("partitions", [1, 7, 200])
def test_keyed_estimates_are_those_of_one_pass(partitions, rng):
    streams = np.array([ar1(rng, 2400, 0.95) for _ in range(4)])
    table = pd.DataFrame({"key": np.tile(np.arange(4), 2400), "x": streams.T.ravel()})
    found = fit(stats.LongRunVar(), dd.from_pandas(table, partitions), by="key")
    assert [v.get() for v in found.values()] == [fed(stats.LongRunVar(), x).get() for x in streams]


def test_short_partitions_of_one_stream_lose_nothing(rng):
    x = ar1(rng, 4800, 0.95)
    assert fit(stats.SEM(), da.from_array(x, 24)).get() == fed(stats.SEM(), x).get()


def test_keys_are_kept_exactly_and_may_be_several():
    big, day = 1234567890123456789, pd.Timestamp("2026-01-01", tz="UTC")
    ids = pd.array([big, big + 1, None, big, big + 1, big], "Int64")
    frame = dd.from_pandas(pd.DataFrame({"id": ids, "day": day, "x": 1.0}), 3)
    counts = {key: sem.n for key, sem in fit(stats.SEM(), frame, by=["id", "day"]).items()}
    assert counts == {(big, day): 3, (big + 1, day): 2, (None, day): 1}


def test_a_recent_window_is_learnt_in_order():
    data = da.arange(1000.0, chunks=250)
    assert fit(stats.SEM(stats.RollingLongRunVar(100)), data).mean == 949.5
