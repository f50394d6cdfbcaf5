"""The forecaster in plain numpy. It keeps the whole past, and each member's own forecast."""

import collections
import functools
import math

import numpy as np
from scipy import stats

from tests.twins import Screen, median_of, spread_of, track

NAN, INF = math.nan, math.inf
GAINS, DRIFTS = np.repeat([0.1, 0.4, 1], 2), np.tile([0, 1], 3)
Band = collections.namedtuple("Band", "lower point upper expected")


def back(series, age):
    return series[-1 - age] if age < len(series) else NAN


def mean(series, span, age=0):
    end = len(series) - age
    return sum(series[end - span : end]) / span if end >= span else NAN


def between(knots, step):
    """The weight of each knot in a straight line through those on either side of the step."""
    return np.array([np.interp(step, knots, unit) for unit in np.eye(len(knots))])


class Family:
    """Six exponential smoothers that share a season and a drift."""

    def __init__(self, period, multiplies, lag):
        self.period, self.multiplies, self.lag, self.drift = period, multiplies, lag, 0
        self.errors, self.indices, self.visits = np.zeros(6), [0] * period, [0] * period

    def forecasts(self, row, step):
        path, index = self.levels + DRIFTS * (self.drift * step), self.indices[row % self.period]
        return path * (1 + index) if self.multiplies else path + index

    def learn(self, series, memory, scale):
        row, m = len(series) - 1, self.period
        self.levels = self.levels + DRIFTS * self.drift if row else np.full(6, series[0])
        if scale:
            missed = series[-1] - self.forecasts(row, 0)
            self.levels += GAINS * missed / max(1 + self.indices[row % m] * self.multiplies, 1)
            self.errors += (np.abs(missed) / scale - self.errors) / memory
        lag = self.lag if row >= self.lag or m > 1 else 1
        if row >= lag:
            change = (series[-1] - series[-1 - lag]) / lag
            self.drift += (change - self.drift) / min(memory, (row - lag + 2) / 2)
        if 1 < m <= row:
            self.learn_season(series, row, m)

    def learn_season(self, series, row, m):
        """Each value is set against the centred moving mean, which is known half a period late."""
        centre, middle = (mean(series, m) + mean(series, m, 1 - m % 2)) / 2, row - m // 2
        if row == m:
            for t in range(1, m + 1):
                self.indices[t % m] = self.index_of(series[t], centre + self.drift * (t - middle))
            self.levels[:] = centre + self.drift * (row - middle)
        phase = middle % m
        self.visits[phase] += 1
        gap = self.index_of(series[middle], centre) - self.indices[phase]
        self.indices[phase] += gap * max(0.3, 1 / self.visits[phase])

    def index_of(self, value, centre):
        if not self.multiplies:
            return value - centre
        return min(value / centre, self.period) - 1 if centre > 0 and value >= 0 else 0


def terms(y, step, m, week):
    """The seasonal naive forecast from the end of y, and the terms that correct it."""
    lag, far, now = m * math.ceil(step / m), week * math.ceil(step / week), y[-1]
    ago = functools.partial(back, y)
    naive = ago(lag - step) if lag - step < len(y) else now

    def phase_gap(age):
        values = y[-1 - age :: -m][:7] if age < len(y) else [NAN]
        return sum(values) / len(values) - values[0]

    found = [now - ago(lag), ago(1) - ago(lag + 1), now - ago(1)]
    if m == 1:
        found += [mean(y, span) - now for span in (4, 16, 64)] + [mean(y, 16) - mean(y, 16, 16)]
    else:
        found += [now - naive, mean(y, m) - mean(y, m, m), mean(y, 3) - mean(y, 3, lag)]
        found += [ago(lag - step + m) - naive, ago(lag + m) - ago(lag)]
        found += [phase_gap(lag - step), phase_gap(lag)]
    if week > m:
        for age in (far, far + week):
            found += [ago(age - step) - naive, now - ago(age)]
        found += [mean(y, m) - mean(y, m, week)]
    return naive, np.array([term if term == term else 0 for term in found])


class Ridge:
    """One step's regression with Huber's weights, which is solved every 16 rows."""

    def __init__(self, size, memory):
        self.weights, self.gram, self.memory = np.zeros(size), np.zeros((size + 1,) * 2), memory
        self.count = self.usual = self.total = 0

    def learn(self, x, target, error):
        self.count += 1
        self.usual += (error - self.usual) / min((self.count + 1) / 2, self.memory / 4)
        huber, row = min(1, 1.5 * self.usual / error) if error else 1, np.append(x, target)
        self.gram, self.total = self.gram + huber * row[:, None] * row, self.total + huber
        if self.count % 16 == 0:
            ridge = 3 * self.gram[-1, -1] / self.total + 1e-9 * self.gram.diagonal()[:-1]
            penalised = self.gram[:-1, :-1] + np.diag(np.where(ridge, ridge, 1))
            self.weights = np.linalg.solve(penalised, self.gram[:-1, -1])
            fading = np.exp(-16 / self.memory)
            self.gram, self.total = self.gram * fading, self.total * fading


class Ensemble:
    """The smoothers and the regression. A `scale` of None marks a value that only fills a gap."""

    def __init__(self, knots, periods, candidates):
        self.knots, self.lags = knots, (min(periods, default=1), max(periods, default=1))
        self.families = [Family(1, False, self.lags[0])]
        for m in {*periods[:1], *candidates}:
            self.families += [Family(m, False, m), Family(m, True, m)]
        self.memory, size = max(1000, 6 * self.lags[1]), len(terms([0], 1, *self.lags)[1])
        self.ridges = [Ridge(size, self.memory) for _ in knots]
        self.series, self.issued, self.errors = [], {}, np.zeros(2)
        self.count = self.odds = 0

    def learn(self, y, memory, scale):
        if scale:
            self.score(y, scale)
        self.series.append(y)
        if scale and y <= 0:
            self.families = [family for family in self.families if not family.multiplies]
        for family in self.families:
            family.learn(self.series, memory, scale)
        errors = np.concatenate([family.errors for family in self.families])
        weights = np.divide(errors.min(), errors, np.ones(len(errors)), where=errors > 0) ** memory
        self.weights = weights / weights.sum()
        self.squared_gain = self.weights.reshape(-1, 6).sum(axis=0) @ GAINS**2

    def score(self, y, scale):
        totals, last = np.zeros(2), 0
        for step, ridge in zip(self.knots, self.ridges, strict=True):
            if issued := self.issued.get((step, len(self.series))):
                smoothed, regressed, naive, x = issued
                totals += (step - last) * np.abs([y - smoothed, y - regressed]) / scale
                ridge.learn(x, y - naive, abs(y - regressed))
            last = step
        self.count += 1
        self.errors += (totals - self.errors) / min((self.count + 1) / 2, self.memory / 4)
        if self.errors[1]:
            self.odds = min(self.errors[0] / self.errors[1], 1e6) ** 6

    def members(self, step):
        row = len(self.series) + step - 1
        return np.concatenate([family.forecasts(row, step) for family in self.families])

    def predict(self, step, shares):
        """The mean and the variance of all the members' forecasts, and what is scored later."""
        naive, x = terms(self.series, step, *self.lags)
        regressed = naive + shares @ [ridge.weights for ridge in self.ridges] @ x
        members, odds = self.members(step), self.odds / (1 + (200 / max(self.count - step, 1)) ** 4)
        smoothed = self.weights @ members
        point = (smoothed + odds * regressed) / (1 + odds)
        squares = self.weights @ (members - point) ** 2 + odds * (regressed - point) ** 2
        return point, squares / (1 + odds), (smoothed, regressed, naive, x)

    def shift(self, offset):
        for family in self.families:
            family.levels += offset
        self.series, self.issued = [value + offset for value in self.series], {}


class Calibration:
    """A formula for the error's size, times a ratio for each knot and a factor for each phase."""

    def __init__(self, knots, period, tail):
        self.knots, self.tail, self.issued, self.reaches = knots, tail, {}, np.zeros(2)
        self.ratios, self.counts = np.ones(len(knots)), np.zeros(len(knots))
        self.phases, self.count, self.sd, self.squared_gain = [1.0] * period, 0, 0, 0
        self.criticals = {dof / 2: c for dof, c in enumerate(stats.t.isf(tail, np.arange(101) / 2))}
        self.shares = functools.cache(functools.partial(between, knots))

    @property
    def memory(self):
        return min(max((self.count + 1) / 2, 1), 50)

    def phase(self, row):
        return self.phases[row % len(self.phases)] * len(self.phases) / sum(self.phases)

    def growth(self, step):
        return (1 + (step - 1) * self.squared_gain) * (self.memory + step) / (self.memory + 1)

    def band(self, point, variance, row, step):
        own = (self.sd * self.phase(row)) ** 2 * self.growth(step) * (1 + 1 / self.memory)
        expected, ratio = math.sqrt(own + 3 * variance), self.shares(step) @ self.ratios
        below, above = (self.criticals[self.memory] + self.reaches) * (expected * ratio)
        return Band(point - below, point, point + above, expected)

    def learn_size(self, error):
        self.count += 1
        self.sd += (abs(error) / 0.7979 - self.sd) / self.memory

    def bands_of(self, row):
        bands = [self.issued.get((step, row)) for step in self.knots]
        return [(k, band) for k, band in enumerate(bands) if band and band.expected > 1e-9]

    def learn_misses(self, y, row):
        step, least = 0.02 / len(self.knots), -self.criticals[50] / 2
        for _, band in self.bands_of(row):
            track(self.reaches, self.tail, (band.lower, band.upper), y, step, least)

    def learn_ratios(self, y, row):
        sizes, m = [], len(self.phases)
        for k, band in self.bands_of(row):
            sizes.append(min(abs(y - band.point) / (0.7979 * band.expected * self.ratios[k]), 5))
            self.counts[k] += 1
            self.ratios[k] *= 1 + (sizes[-1] - 1) / min(100 + self.counts[k], 250)
        if sizes and m > 1:
            factor, usual = self.phases[row % m], sum(self.phases) / m
            self.phases[row % m] += 0.05 * ((sum(sizes) / len(sizes) - 1.1) * factor + 0.1 * usual)


class Forecaster:
    """The screen, which decides what the ensemble and the calibration learn."""

    def __init__(self, horizon, periods, candidates, level, first, routines):
        self.knots = sorted({min(round(2 ** (k / 4)), horizon) for k in range(49)})
        self.periods, self.tried, period = periods, periods or candidates, min(periods, default=1)
        self.ensemble = Ensemble(self.knots, periods, candidates)
        self.calibration = Calibration(self.knots, period, (1 - level) / 2)
        self.centre = median_of(first)
        spread = min(spread_of(values, self.centre) for values in (first, set(first)))
        self.spread = spread or abs(self.centre) or INF
        self.young_rows, self.patience = period + 16, 2 * max(period, 6)
        self.hindsight_rows = min(6 * max(periods + candidates, default=1), 1000)
        self.screen, self.raw, self.misses, self.left_out = Screen(), [], [], {}
        self.routines, self.regrets, self.repeats = list(routines), False, False
        self.last, self.stuck_at = NAN, 0
        self.gap = self.mean_root = self.n_changes = self.n_strays = 0

    @property
    def row(self):
        return len(self.ensemble.series)

    @property
    def usual_error(self):
        return (self.mean_root / 0.8222) ** 2

    @property
    def widening(self):
        return math.sqrt(self.calibration.growth(1 + self.gap))

    def expected(self):
        """In a gap, the forecast that was issued before it."""
        step = next((step for step in self.knots if step > self.gap), None)
        band = self.calibration.issued.get((step, self.row))
        return band.point if band else self.ensemble.weights @ self.ensemble.members(1)

    def usual_size(self, point):
        if self.row < self.young_rows:
            return self.spread
        size = self.usual_error or abs(point) or INF
        return size * self.widening * max(self.calibration.phase(self.row), 1)

    def reach(self, y, point):
        size = self.usual_size(point)
        if self.row < self.young_rows and abs(y - self.centre) <= 50 * size:
            return INF
        if abs(y - point) > 10 * size:
            seasonal = any(self.is_routine(y, y - point, size, m) for m in self.tried)
            if seasonal or len(self.raw) in self.routines:
                return INF
        return 10 * size

    def echoes(self, y, error, m):
        came = [abs(y - back(self.raw, k * m - 1)) < abs(error) / 2 for k in range(1, 7)]
        return [*came, False].index(False) if m > self.screen.run else 0

    def is_routine(self, y, error, size, m):
        marks = int(is_alien(y, y - error)) + (y == back(self.raw, m - 1))
        marks *= abs(error) > 50 * size
        rounds = math.ceil(math.sqrt(max(self.n_strays - 1, 1))) + marks
        return bool(self.periods or not marks) and self.echoes(y, error, m) >= min(rounds, 6)

    def look_back(self, y):
        """Note the rows that this value shows to have been left out wrongly."""
        for m in self.tried:
            if earlier := self.left_out.get(len(self.raw) - m):
                echoes = self.echoes(y, earlier[0], m)
                if self.is_routine(y, *earlier, m):
                    rows = [len(self.raw) - k * m for k in range(1, echoes + 1)]
                    self.routines += [row for row in rows if self.left_out.pop(row, None)]
                    self.regrets = True
                elif echoes and not self.screen.run:
                    self.n_strays = max(self.n_strays - 2, 0)

    def scatter(self):
        offset, run = self.screen.offset, self.misses[::-1][: min(self.screen.run, self.patience)]
        squares = [(miss - offset) ** 2 for miss in run if abs(miss - offset) < 10 * abs(offset)]
        return math.sqrt(sum(squares) / max(len(squares) - 1, 1))

    def learn(self, y):
        stuck = self.screen.offset and y == self.last
        if len(self.raw) < self.hindsight_rows and not stuck:
            self.look_back(y)
        if not self.row:
            if abs(y - self.centre) <= 50 * self.spread or len(self.raw) in self.routines:
                self.ensemble.learn(y, 1, 1)
            elif y == y:
                self.left_out[len(self.raw)] = y - self.centre, self.spread
        elif y != y or stuck:
            self.withhold(self.expected())
        else:
            self.sift(y, self.expected())
        if y == y:
            self.repeats, self.last = y == self.last, y
            self.stuck_at = self.stuck_at if stuck else y
        self.n_strays *= 1 - 1 / 200
        self.raw.append(y)
        for step in self.knots if self.row else ():
            self.issue(step, self.row + step - 1)

    def issue(self, step, row):
        calibration = self.calibration
        calibration.squared_gain = self.ensemble.squared_gain
        point, variance, members = self.ensemble.predict(step, calibration.shares(step))
        self.ensemble.issued[step, row] = members
        calibration.issued[step, row] = calibration.band(point, variance, row, step + self.gap)

    def sift(self, y, point):
        screen, reach, error = self.screen, self.reach(y, point), y - point
        if screen.run > 1 and not self.repeats:
            reach *= 0.3 if 0 < error / (screen.offset or screen.errors[0]) < 0.5 else 1
        verdict = screen.judge(error, reach, self.patience)
        self.misses += [error] * int(abs(error) > reach)
        halfway = screen.offset and screen.run == self.patience / 2 and abs(y) > abs(point) / 2
        if verdict == "new level" or (halfway and self.scatter() > 3 * self.usual_error):
            return self.accept(y, point + self.take_offset())
        if verdict == "tame":
            return self.accept(y, point)
        if screen.run == 1:
            self.n_strays += 1
            self.calibration.learn_misses(y, self.row)
        elif abs(screen.errors[0] - screen.errors[1]) > reach:
            self.calibration.learn_size(reach / self.widening)
            self.note_change(reach / self.widening)
        self.left_out[len(self.raw)] = error, self.usual_size(point)
        return self.withhold(point)

    def take_offset(self):
        offset, scatter, calibration = self.screen.offset, self.scatter(), self.calibration
        if scatter > 3 * self.usual_error:
            calibration.sd, self.mean_root = max(calibration.sd, scatter), 0.8222 * scatter**0.5
            calibration.phases = [np.mean(calibration.phases)] * len(calibration.phases)
        self.ensemble.shift(offset)
        calibration.issued, self.left_out = {}, {}
        self.screen.clear()
        return offset

    def note_change(self, error):
        self.n_changes += 1
        self.mean_root += (abs(error) ** 0.5 - self.mean_root) / min(self.n_changes, 50)

    def accept(self, y, point):
        widening, calibration = self.widening, self.calibration
        if calibration.sd > self.usual_error / 100:
            calibration.learn_misses(y, self.row)
            calibration.learn_ratios(y, self.row)
        calibration.learn_size((y - point) / (widening * calibration.phase(self.row)))
        if y != self.raw[-1]:
            self.note_change((y - point) / widening)
        self.gap = 0
        self.ensemble.learn(y, calibration.memory, widening)

    def withhold(self, point):
        self.gap += 1
        self.ensemble.learn(float(point), self.calibration.memory, None)

    def forecast(self):
        """The lower edge, the point and the upper edge of each step."""
        offset, calibration, bands = self.screen.offset, self.calibration, []
        moves = self.n_changes > calibration.count / 2 or self.gap < self.patience
        if self.repeats and moves and is_alien(self.stuck_at, self.stuck_at - offset):
            offset = 0
        doubt = max(self.scatter() ** 2 / 2 - calibration.sd**2, 0)
        for step in range(1, self.knots[-1] + 1):
            point, variance, _ = self.ensemble.predict(step, calibration.shares(step))
            point = self.stuck_at if offset and self.repeats else point + offset
            variance += doubt if offset and not self.repeats else 0
            ahead = step if offset else step + self.gap
            bands.append(calibration.band(point, variance, self.row + step - 1, ahead)[:3])
        return np.transpose(bands) + np.c_[[-INF, 0, INF] if not calibration.count else [0] * 3]


def is_alien(y, point):
    return abs(y) > 10 * abs(point) or y * point < 0


def replayed(y, *settings):
    """The past is learnt again, up to four times, while wild values prove to be routines."""
    routines, first = [], [value for value in y if value == value][:16]
    for _ in range(4):
        model = Forecaster(*settings, first, routines)
        for value in y:
            model.learn(value)
        if not model.regrets:
            break
        routines, model.regrets = model.routines, False
    return model


def forecasts(y, *settings):
    """Yields the forecaster after each value. Each of the first 16 can recast those before it."""
    for n in range(1, len(y) + 1):
        young = np.isfinite(y[: n - 1]).sum() < 16 if n < 100 else False
        if young:
            model = replayed(y[:n], *settings)
        else:
            model.learn(y[n - 1])
            model = replayed(y[:n], *settings) if model.regrets else model
        yield model


def effects(X, y, lag, memory):
    """Least squares on the filtered features and target, shrunk by the F ratio."""
    table, trend, rows = np.c_[X, y], 0, []
    for change in table[lag:] - table[:-lag]:
        rows.append(change - trend)
        trend = trend + rows[-1] / 4
    fading = (1 - 1 / memory) ** np.arange(len(rows))[::-1]
    rows, size = np.array(rows) * np.sqrt(fading)[:, None], X.shape[1]
    weights, (left,), *_ = np.linalg.lstsq(rows[:, :-1], rows[:, -1])
    ratio = (rows[:, -1] @ rows[:, -1] - left) / size / (left / (fading.sum() - size))
    return weights * max(1 - 2 / ratio, 0)


class Effects:
    """The same a row at a time, with wild rows clipped or replaced, and the effects' doubt."""

    def __init__(self, size, lag, memory):
        self.lag, self.fade, self.rows, self.filtered = (
            lag,
            1 - 1 / memory,
            [],
            np.zeros((0, size + 1)),
        )
        self.weights, self.usual, self.trend = np.zeros(size), np.zeros(size), np.zeros(size + 1)
        self.level = self.excess = self.exposure = 0

    def unusual(self, x):
        return np.nansum(self.weights * (x - self.usual))

    def effect(self, x):
        share = (self.excess / self.exposure) ** 0.5 if self.excess > 0 else 0
        return self.level + self.unusual(x), share * abs(self.unusual(x))

    def learn(self, x, y, rest, size, reach):
        unusual, row = self.unusual(x), np.append(x, y)
        error = NAN if np.isnan(x).any() else y - self.level - unusual - rest
        sound = abs(error) <= reach + abs(unusual)
        if len(self.rows) >= self.lag and error == error:
            sound = self.refit(row, error, reach + abs(unusual))
        if sound and abs(unusual) > size:
            self.excess += (error**2 - size**2 - self.excess) / 16
            self.exposure += (unusual**2 - self.exposure) / 16
        if sound or self.rows:
            row = row if sound else np.append(self.usual, rest + self.level)
            if len(self.rows) >= self.lag:
                self.trend += (row - self.rows[-self.lag] - self.trend) / 4
            self.rows.append(row)
            self.level += self.unusual(row[:-1]) / min(len(self.rows), 16)
            self.usual += (row[:-1] - self.usual) / min(len(self.rows), 16)

    def refit(self, row, error, allowed):
        self.filtered = np.r_[self.filtered, [row - self.rows[-self.lag] - self.trend]]
        X, y, size = self.filtered[:, :-1], self.filtered[:, -1], len(row) - 1
        fading = self.fade ** np.arange(len(y))[::-1]
        gram = X.T * fading @ X
        gram += np.diag(1e-6 * gram.diagonal() + (gram.diagonal() == 0))
        allowed /= (1 - X[-1] @ np.linalg.solve(gram, X[-1])) ** 0.5
        y[-1] -= error - np.clip(error, -allowed, allowed)
        weights = np.linalg.solve(gram, fading * y @ X)
        explained, dof = weights @ gram @ weights, fading.sum() - size
        share = (
            1 - 2 * size * max(fading @ y**2 - explained, 0) / dof / explained if explained else 0
        )
        self.weights = weights * share * (0 < share <= 1)
        return abs(error) <= allowed
