"""The stages before a test. `take` gives "passed", "held", or what it has found."""

import math

from tests.twins import median_of, spread_of

NAN, INF = math.nan, math.inf
OLD_LEVEL, LEVEL, QUEUES, NOISE = range(4)


class Stage:
    def release(self, sample):
        return False

    def restart(self, scope):
        pass


class Seasonal(Stage):
    def __init__(self, season):
        self.season, self.layers = season, season.layers()

    def take(self, sample):
        sample.level = sample.value = self.season.remove(sample.value)
        renewed = [layer for layer in self.layers if layer.renewed]
        for layer in renewed:
            layer.renewed = False
        return "reshaped" if renewed else "passed"


class Jumps(Stage):
    """Sets the medians of the last three blocks of four values against three earlier ones."""

    def __init__(self, grouping, factor, silent):
        self.grouping, self.factor, self.silent = grouping, factor, silent
        self.records, self.n_batches = [0] * 3, 0
        self.cut(False)

    def cut(self, learn):
        if learn:
            self.records = list(map(max, self.records, self.waiting, self.fresh))
        self.values, self.positions, self.medians = [], [], []
        self.waiting, self.fresh = [0] * 3, [0] * 3

    def take(self, sample):
        if self.silent or sample.value != sample.value:
            return "passed"
        if self.positions and sample.position - self.positions[-1] > 32:
            self.values, self.positions, self.medians = [], [], []
        self.values.append(sample.value)
        self.positions.append(sample.position)
        if len(self.values) % 4:
            return "passed"
        self.medians.append(sum(sorted(self.values[-4:])[1:3]) / 2)
        for k, gap in enumerate((1, 4, 16)):
            if len(self.medians) >= gap + 6 and self.has_jumped(sample, k, gap):
                return "jumped"
        if len(self.medians) % 16 == 0:
            self.n_batches += 1
            self.records = [max(self.records[: k + 1] + self.waiting[: k + 1]) for k in range(3)]
            self.waiting, self.fresh = self.fresh, [0] * 3
        return "passed"

    def has_jumped(self, sample, k, gap):
        new, old = sorted(self.medians[-3:]), sorted(self.medians[-gap - 6 : -gap - 3])
        apart = max(new[0] - old[2], old[0] - new[2], 0)
        self.fresh[k] = max(self.fresh[k], apart + min(new[2] - new[0], old[2] - old[0]) / 2)
        move = self.grouping.move if self.grouping.mean_run > 1 else 0
        least = max(self.factor * self.records[k], 2.5 * move)
        if self.n_batches < 2 or not apart > least * (1 + (12 / self.n_batches) ** 2) > 0:
            return False
        sign, edge = (1, old[2]) if new[0] > old[2] else (-1, old[0])
        first, oldest = len(self.values) - 10, len(self.values) - 4 * (gap + 4)
        while first > oldest and (self.values[first - 1] - edge) * sign > apart / 8:
            first -= 1
        sample.shift, sample.change_point = sign, self.positions[first]
        return True


def odds(high, low):
    return -math.sqrt(math.sqrt(low / high))


class Grouping(Stage):
    """A stream that seldom moves goes by "blocks", or by "cycles" if it has two values."""

    def __init__(self, eager, threshold):
        self.eager, self.threshold, self.way, self.ended = eager, threshold, None, None
        self.pair, self.side_runs, self.cycles, self.unsent = (0, 0), [0, 0], [], []
        self.last = self.run = self.last_run = self.n_runs = self.n_others = self.longest = 0
        self.mean_run = self.mean_square = self.mean_shorter = self.move = 0
        self.rest = self.since = self.n_since = self.block = self.misfits = 0
        self.filled = self.start = 0

    @property
    def fitting(self):
        return int(max(self.mean_run, self.mean_square / self.mean_run / 2) + 0.5)

    @property
    def high(self):
        return self.last >= self.pair[1]

    def measure(self, value):
        move, self.n_runs = abs(value - self.last), self.n_runs + 1
        if self.n_runs == 1:
            self.pair, self.move = sorted([value, self.last]), move
        self.n_others += value not in self.pair
        self.move *= min(max(move / self.move, 0.5), 2) ** (1 / min(self.n_runs, 8))
        run, self.longest = min(self.run, self.longest or 1), max(self.run, self.longest)
        share = 1 / min(max(self.n_runs - 1, 1), 128)
        self.mean_run += (run - self.mean_run) * share
        self.mean_square += (run * run - self.mean_square) * share
        self.mean_shorter += (min(run, self.last_run) - self.mean_shorter) * share
        usual = self.side_runs[self.high]
        self.side_runs[self.high] += (run - usual) * (max(2 * share, 0.125) if usual else 1)
        self.ended = odds(self.run, self.last_run) if self.high and self.last_run else None
        self.cycles += [self.ended] if self.ended else []

    def called_for(self):
        sticky = self.mean_shorter >= 1.5
        if self.n_others < 3 and (self.wants_cycles or not self.way):
            rare, bursty = self.mean_run >= 20 and self.n_runs >= 6, sticky and self.mean_run >= 14
            if self.eager and not (bursty or rare):
                return None
            if (bursty or self.eager) and self.wants_cycles and not self.n_others:
                return "cycles"
        uneven = self.mean_square > 2.2 * self.mean_run**2
        needed = self.eager or (sticky and uneven) or self.way == "blocks"
        return "blocks" if needed and self.fitting >= 3 else None

    def end_run(self, value):
        before = self.way
        if self.run:
            self.since, self.n_since = self.since + self.run, self.n_since + 1
            unusual = self.run > self.longest or self.n_runs < 6
            if self.run > 128 and unusual and self.eager and not before:
                self.rest, self.since, self.n_since = self.run, 1, 1
                self.rest_sign = 1 if value > self.last else -1
            self.rest *= self.since < self.rest
            self.measure(value)
        self.last, self.last_run, self.run = value, self.run, 1
        if self.rest or self.n_runs < 3 or (before == "blocks" and self.fitting < 2 * self.block):
            return False
        if before == "cycles" and self.n_others < 3:
            self.block = sum(self.side_runs)
            return False
        self.way, self.block, self.ended = self.called_for(), self.fitting, None
        self.filled = self.misfits = self.start = 0
        self.unsent = self.cycles[-32:] if self.way == "cycles" else []
        return bool(self.way or before)

    def take(self, sample):
        if sample.raw == self.last:
            self.run += 1
        elif sample.raw == sample.raw:
            if self.run == self.mean_run == 1 and self.n_runs >= 32 and not self.rest:
                self.last = sample.raw
            elif self.end_run(sample.raw):
                return "regrouped"
        if sample.value != sample.value:
            return "passed"
        if self.rest and self.run == 1 and self.wants_cycles and not self.n_others:
            evidence = (self.n_since - 1) / 2 * math.log1p(self.rest / self.since)
            if evidence > self.threshold:
                sample.shift, sample.change_point = self.rest_sign, sample.position + 1 - self.since
                return "jumped"
        if not self.way:
            return "passed"
        if not (self.fill_cycle if self.way == "cycles" else self.fill_block)(sample):
            return "held"
        return "regrouped" if self.have_runs_shrunk() else "passed"

    def fill_cycle(self, sample):
        self.start, self.filled = self.start or sample.position, self.filled * (self.run > 1) + 1
        if self.ended:
            sample.value, self.ended = self.ended, None
        elif self.filled > 4 * self.side_runs[self.high]:
            sample.value, self.filled = odds(self.run, 1) if self.high else odds(1, self.run), 0
            self.start = max(self.start, sample.position + 1 - self.run)
        else:
            return False
        sample.position, self.start = self.start, sample.position
        return True

    def fill_block(self, sample):
        if not self.filled:
            self.mean, self.start = sample.value, sample.position
        self.filled += 1
        self.mean += (sample.value - self.mean) * (1 / self.filled)
        if self.filled < self.block:
            return False
        sample.value, sample.position, self.filled = self.mean, self.start, 0
        return True

    def have_runs_shrunk(self):
        brief = self.block < 14 if self.way == "cycles" else 2 * self.fitting < self.block
        self.misfits = self.misfits + max(self.block / self.fitting / 2, 1) if brief else 0
        if self.misfits < 32:
            return False
        self.mean_run = self.block / 2 if self.way == "cycles" else self.mean_run
        self.block, self.misfits = self.fitting, 0
        self.way = "blocks" if self.way == "blocks" and self.block >= 3 else None
        return True

    def release(self, sample):
        if self.unsent:
            sample.value = self.unsent.pop(0)
            return True
        return False

    def restart(self, scope):
        self.filled *= scope < QUEUES


class Screen(Stage):
    """Values are `waiting` to be judged, or `ready` to go on. Each is a value and its position."""

    def __init__(self, dropped_by, reports_widening, threshold=None):
        self.dropped_by, self.reports_widening = dropped_by, reports_widening
        self.threshold, self.waiting, self.ready = threshold, [], []
        self.restart(LEVEL)

    def restart(self, scope):
        if scope >= LEVEL:
            self.waiting, self.ready = (self.ready + self.waiting) * (scope < self.dropped_by), []
            self.opening, self.generations = True, [(INF, -INF)] * 2
            self.seen = self.departures = self.least_reach = 0
            self.n_wild = self.wild_at = self.evidence = 0

    def let_go(self, items):
        for value, _ in items:
            self.seen += 1
            self.generations += [(value, value)] * (self.seen % 256 == 0)
            low, high = self.generations[-1]
            self.generations[-1] = min(low, value), max(high, value)
        self.ready, self.waiting = self.ready + items, []

    def take(self, sample):
        if sample.value == sample.value:
            self.waiting.append((sample.value, sample.position))
            if not self.opening:
                return self.judge(sample)
            if len(self.waiting) >= 16:
                self.judge_opening()
        return "held"

    def judge_opening(self):
        items, self.opening = self.waiting, False
        first = [value for value, _ in items[:16]]
        centre = median_of(first)
        reach = 12 * spread_of(first, centre) or INF
        tame = [i for i, (value, _) in enumerate(items) if abs(value - centre) <= reach]
        self.let_go([items[i] for i in tame])
        self.waiting = items[tame[-1] + 1 :]

    def judge(self, sample):
        lows, highs = zip(*self.generations[-2:], strict=True)
        low, high, (wild, position), outcome = min(lows), max(highs), self.waiting[0], "held"
        reach = max(1.5 * (high - low), self.least_reach)
        if self.seen >= 10 and not low - reach <= sample.value <= high + reach:
            if len(self.waiting) < 8:
                return "held"
        elif len(self.waiting) > 1:
            self.departures += 1
            if self.departures >= 4 and (self.seen < 512 or high == low):
                self.least_reach, self.departures = 1.5 * max(wild - high, low - wild), 0
                outcome = "widened" if self.seen < 512 and self.reports_widening else "held"
            else:
                self.waiting = [(min(max(wild, low), high), position), self.waiting[-1]]
                if self.threshold and self.evidence_after(position) > self.threshold:
                    sample.shift, sample.change_point, sample.cause = 1, self.since, "distribution"
                    outcome = "jumped"
        self.let_go(self.waiting)
        return outcome

    def evidence_after(self, position):
        """Page's cumulative sum for an eightfold rise in the rate of wild runs."""
        self.n_wild += 1
        self.evidence -= 7 * (self.seen - self.wild_at) * self.n_wild / self.seen
        if self.evidence <= 0:
            self.evidence, self.since = 0, position
        self.evidence, self.wild_at = self.evidence + math.log(8), self.seen
        return self.evidence

    def release(self, sample):
        if self.ready:
            sample.value, sample.position = self.ready.pop(0)
            return True
        return False


class Trend(Stage):
    """Recursive residuals, from the plain sums of least squares."""

    def __init__(self):
        self.restart(LEVEL)

    def restart(self, scope):
        if scope >= LEVEL:
            self.sums, self.typical, self.origin = [0] * 5, 0, None

    def take(self, sample):
        self.origin = self.origin or (sample.position, sample.value)
        t, y = sample.position - self.origin[0], sample.value - self.origin[1]
        n, times, squares, total, products = self.sums
        if n >= 2:
            gap, spread = t - times / n, squares - times**2 / n
            fitted = total / n + gap * (products - times * total / n) / spread
            sample.value = (y - fitted) / math.sqrt(1 + 1 / n + gap**2 / spread)
            size = abs(sample.value)
            if n > 24 and size > 8 * self.typical > 0:
                y, size = fitted + (y - fitted) * 8 * self.typical / size, 8 * self.typical
            self.typical += (size - self.typical) / min(n - 1, 100)
        self.sums = n + 1, times + t, squares + t * t, total + y, products + t * y
        return "passed" if n >= 2 else "held"


class Spread(Stage):
    def __init__(self):
        self.values = []

    def take(self, sample):
        before, self.values = self.values, [*self.values[-3:], sample.value]
        sample.value = math.sqrt(abs(sample.value - sum(before) / 4))
        return "passed" if len(before) == 4 else "held"

    def restart(self, scope):
        self.values *= scope < QUEUES
