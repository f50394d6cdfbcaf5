"""A table of hosts with a working day in local time, lost rows, jitter and planted trouble."""

import datetime
import zoneinfo

ZONE = zoneinfo.ZoneInfo("Europe/Paris")
SPRING, AUTUMN = (datetime.datetime(2025, month, 9, tzinfo=datetime.UTC) for month in (3, 10))


def hosts(rng, count=4, days=26, minutes=30, start=SPRING):
    """The rows in time order, and the (host, time) of a spike in each host but h0, which dies."""
    length, rows, spikes = days * 1440 // minutes, [], set()
    for number in range(count):
        name, spike = f"h{number}", rng.integers(length // 2, length)
        jitter, noise = rng.uniform(0, 0.3, length), rng.normal(size=length)
        for k in range(length if number else 3 * length // 4):
            moment = start + datetime.timedelta(seconds=round(60 * minutes * (k + jitter[k])))
            time = moment.astimezone(ZONE)
            load = 50 + 30 * (9 <= time.hour < 18) + noise[k]
            if number and k == spike:
                load += 15
                spikes.add((name, time))
            elif rng.random() < 0.03:
                continue
            rows.append({"time": time, "host": name, "load": round(float(load), 2)})
    return sorted(rows, key=lambda row: row["time"].timestamp()), spikes
