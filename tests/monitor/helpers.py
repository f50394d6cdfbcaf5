import datetime

from river import stats, time_series

from river_laser.monitor import Monitor

START, MINUTE = datetime.datetime(2025, 6, 2), datetime.timedelta(minutes=1)


class Recorder(stats.base.Univariate):
    def __init__(self):
        self.values = []

    def update(self, x):
        self.values.append(x)

    def get(self):
        return self.values


class Naive(time_series.base.Forecaster):
    """Forecasts its last value, and keeps all that it is given."""

    def __init__(self):
        self.values, self.hints = [], ()

    def learn_one(self, y, x=None):
        self.values.append(y)

    def forecast(self, horizon, xs=None):
        return self.values[-1:] * horizon

    def suggest_periods(self, *periods):
        self.hints = periods


def run(rows, monitor=None, **options):
    monitor = monitor or Monitor(**{"time": "time", "by": "host"} | options)
    return [event for row in rows for event in monitor.update(row)] + monitor.flush()


def fed(estimator, times, values=None, **options):
    monitor = Monitor(estimator, time="t", **options)
    monitor.update_many({"t": times, "x": [1.0] * len(times) if values is None else values})
    monitor.flush()
    return monitor


def minutes(rng, count, names=("web",), spikes=()):
    """Calm rows, one a minute from each host, and the first host's spikes."""
    return [
        {
            "time": START + k * MINUTE,
            "host": name,
            "load": 90.0 if k in spikes and name == names[0] else 50 + rng.normal(),
        }
        for k in range(count)
        for name in names
    ]


def columns(rows):
    return {name: [row[name] for row in rows] for name in rows[0]}


def whole(events):
    return [(*event, event.details) for event in events]
