"""`python -m river_laser`: the mean of a real stream, with river's error bar and with ours."""

from river import datasets
from river import stats as river_stats

from river_laser import stats


def main() -> None:
    naive, sem, ess = river_stats.SEM(), stats.SEM(), stats.ESS()
    for _, flow in datasets.WaterFlow():
        for statistic in (naive, sem, ess):
            statistic.update(flow)
    interval = sem.interval(level=0.95)
    print(f"WaterFlow: {sem.n:,} hourly readings, mean {sem.mean:.2f} litres a second")
    print(f"  standard error, river        {naive.get():.2f}  (assumes independence)")
    print(f"  standard error, river_laser  {sem.get():.2f}")
    print(f"  95% interval for the mean    {interval.lower:.2f} to {interval.upper:.2f}")
    print(f"  effective sample size        {ess.get():.0f}")


if __name__ == "__main__":
    main()
