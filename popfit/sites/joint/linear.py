"""Exponential or Gompertz populations with lognormal counts, as one part. A row is a coordinate for every parameter."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from popfit.engine.native import Floats, Ints
from popfit.engine.surface import Surface
from popfit.errors import PopfitError
from popfit.inference.parameters import Parameter
from popfit.laws.parameters import FARTHEST
from popfit.sites.joint.part import Axis, Part
from popfit.sites.joint.structure import Structure
from popfit.sites.likelihoods.kalman import LEAST_VARIANCE, Populations, joint_kalman

EFFECTS = ("r", "K", "N0", "q")  # which enter the mean of a log count linearly
LEAST_B = 1e-7  # stands for 0, at which K has no meaning
START = "\0start"  # before a population's label: its level under a diffuse start, which is not reported


def linear_axes(structure: Structure) -> dict[str, Axis]:
    """By kind of parameter, for all parts alike."""
    counts = structure.counts
    logs, within = np.log(counts.counts), np.diff(counts.site) == 0
    changes = np.diff(logs)[within]
    typical = float(np.var(changes) + 1e-3 * np.mean(changes**2)) + 1e-12
    per_time = 1 / counts.step if structure.law.continuous else 1.0
    variance = Parameter("variance", "", log_offset=0.01 * typical, role="variance")
    top, starts = float(variance.coordinate(1e6 * typical)), (0.0, float(variance.coordinate(typical)))
    size, plain = Parameter("size", "", log_offset=0), Parameter("plain", "")
    of_sizes = Axis(0, size, 1.0, 0.0, logs.min() - FARTHEST, logs.max() + FARTHEST, (logs.mean(), logs.max()))
    least = -1 / max(len(structure.members) - 1, 1)
    rate, reach = float(changes.sum() / np.diff(counts.steps)[within].sum()), 0.2 * math.sqrt(typical)
    return {
        "r": Axis(0, plain, per_time, 0.0, -math.inf, math.inf, (rate - reach, rate + reach)),
        "b": Axis(0, plain, 1.0, 0.0, LEAST_B, 2 - LEAST_B if counts.regular else 1 - LEAST_B, (0.02, 1.2)),
        "K": of_sizes,
        "N0": of_sizes,
        "q": of_sizes._replace(lower=-FARTHEST, upper=FARTHEST, starts=(0.0, 0.0)),
        "sigma2": Axis(0, variance, per_time, 0.0, 0.0, top, starts),
        "tau2": Axis(0, variance, 1.0, 0.0, 0.0, top, starts),
        "synchrony": Axis(0, plain, 1.0, 0.0, least, 1.0, (least / 2, 1.0)),
    }


class LinearPart(Part):
    def __init__(self, structure: Structure, populations: list[str], by_kind: dict[str, Axis]) -> None:
        self.structure, self.populations, counts = structure, populations, structure.counts
        members = [structure.members[label] for label in populations]
        self.sites = [site for sites in members for site in sites]
        self.population = np.repeat(np.arange(len(members)), [len(sites) for sites in members])
        self.reference = np.searchsorted(self.population, np.arange(len(members)))  # each one's first, in `sites`
        self.kinds: dict[str, str] = {}
        self.position: dict[str, int] = {}
        self.at = self._positions(members)
        self.names = tuple(name for name in self.kinds if name in structure.kind_of)
        self.axes = {name: self._limited(name, by_kind[kind]) for name, kind in self.kinds.items()}
        self.solvable = [name for name in self.kinds if self._is_solvable(name)]
        self.searched = tuple(name for name in self.names if name not in self.solvable and name not in structure.fix)
        levels = (name for name, kind in self.kinds.items() if kind in ("N0", "q"))
        self.integrated = () if structure.has_start else tuple(levels)

        rows = np.concatenate([np.arange(counts.starts[site], counts.starts[site + 1]) for site in self.sites])
        self.site = np.repeat(np.arange(len(self.sites)), counts.starts[1:][self.sites] - counts.starts[self.sites])
        self.y, self.steps = np.log(counts.counts[rows]), counts.steps[rows]
        self.scored = (np.diff(self.site, prepend=-1) == 0) | structure.has_start
        begins = np.full(len(members), -1.0 if structure.initial == "estimated" else math.inf)
        np.minimum.at(begins, self.population[self.site], self.steps)
        self.nodes = np.unique([*begins, *self.steps, counts.last_step])
        if counts.regular and structure.law.name != "exponential":
            self.nodes = np.arange(self.nodes[0], self.nodes[-1] + 1)
        self.begin, self.node = np.searchsorted(self.nodes, begins), np.searchsorted(self.nodes, self.steps)

    @property
    def regulated(self) -> bool:
        """Whether the law is Gompertz's."""
        return self.structure.linear and "b" in self.structure.kinds

    def _positions(self, members: list[list[int]]) -> dict[str, Ints]:
        """Where each population's, or site's, parameter of each kind stands in a row; -1 where there is none."""
        structure, firsts = self.structure, [sites[0] for sites in members]

        def place(kind: str, site: int) -> int:
            name = structure.name(kind, site)
            if kind == "N0" and not structure.has_start:
                name = START + structure.populations[site]
            elif name not in structure.kind_of or (kind == "q" and site in firsts):
                return -1
            self.kinds[name] = kind
            return self.position.setdefault(name, len(self.position))

        owners = dict.fromkeys((*structure.law.names, "r", "K", "b", "sigma2", "N0"), firsts) | {
            "tau2": self.sites,
            "q": self.sites,
        }
        owners["synchrony"] = firsts[:1]
        at = {kind: np.array([place(kind, site) for site in sites], np.int64) for kind, sites in owners.items()}
        return at | {"rate": np.maximum(at["r"], at["K"])}

    def _limited(self, name: str, axis: Axis) -> Axis:
        axis = axis._replace(position=self.position[name])
        if (asked := self.structure.limits(name)) is None:
            return axis
        floor = -math.inf if axis.parameter.log_offset is None else 0.0
        low, high = axis.coordinate(np.maximum(asked, floor))
        lower, upper = max(low, axis.lower), min(high, axis.upper)
        if lower > upper + 2 * LEAST_B or asked[1] < floor or lower == math.inf or upper == -math.inf:
            raise PopfitError(f"{name} cannot be held there: that is outside its range.", subject=name)
        return axis._replace(lower=min(lower, axis.upper), upper=max(upper, axis.lower))

    def _is_solvable(self, name: str) -> bool:
        """The effect that goes with K is the intercept b ln K, which serves where one b goes with it."""
        one_b = len(set(self.at["b"][self.at["K"] == self.position[name]])) < 2
        return self.kinds[name] in EFFECTS and self.structure.limits(name) is None and one_b

    def likelihood(self, names: Collection[str], restricted: bool) -> tuple["FilterLikelihood", dict[str, Axis]]:
        solved = [name for name in self.solvable if name not in names]
        flat = [name for name in solved if name in self.integrated or (restricted and self.kinds[name] != "N0")]
        return FilterLikelihood(self, flat, [name for name in solved if name not in flat]), self.axes

    def _levels(self) -> Floats:
        """The middle of each parameter's starting range, with the sites' levels taken from their means."""
        row, first = np.array([np.mean(axis.starts) for axis in self.axes.values()]), self.reference
        means = np.bincount(self.site, self.y) / np.bincount(self.site)
        levels = {"q": means - means[first][self.population], "N0": means[first]}
        for kind, values in (levels | {"K": means[first]} if self.regulated else levels).items():
            row[self.at[kind][self.at[kind] >= 0]] = values[self.at[kind] >= 0]
        return row

    @cached_property
    def _guess(self) -> Floats:
        return np.clip(self._levels(), *self.box)

    @cached_property
    def box(self) -> Floats:
        return np.array([(axis.lower, axis.upper) for axis in self.axes.values()]).T.copy()

    def guess(self) -> Floats:
        return self._guess

    def starts(self, row: Floats) -> list[Floats]:
        """The likelihood often peaks where one of the variances is zero, and again where neither is."""
        found = [row, self._guess]
        for kind in ("sigma2", "tau2") if self.structure.error == "both" else ():
            found.append(self._guess.copy())
            found[-1][self.at[kind]] = 0.0
        for b in (0.05, 1.3) if self.regulated else ():
            found.append(self._guess.copy())
            found[-1][self.at["b"]] = b
        return found

    def values(self, row: Floats) -> dict[str, float]:
        found = {name: float(self.axes[name].value(row[self.position[name]])) for name in self.names}
        for name, value in found.items():
            if self.kinds[name] == "b" and 0 < value <= LEAST_B:
                found[name] = 0.0
            elif self.kinds[name] == "K" and value == 0:
                found[name] = math.nan
        return found

    def ranges(self, row: Floats) -> dict[str, Sequence[float]]:
        return {name: self.axes[name].value(self.box[:, self.position[name]]).tolist() for name in self.names}

    def is_exact(self, row: Floats) -> bool:
        likelihood = self.likelihood((), False)[0]
        likelihood.surface(likelihood.coordinates(row))
        return bool(likelihood.filter.least < 100 * LEAST_VARIANCE)

    def _length(self, node: int) -> float:
        """Of the step to a node. The one after the last is a whole step on."""
        return self.nodes[node] - self.nodes[node - 1] if node < len(self.nodes) else 1.0

    def _slope(self, rows: Floats, node: int) -> Floats:
        return (1 - rows[..., self.at["b"]]) ** self._length(node) if self.regulated else np.ones(len(self.populations))

    def moved(self, rows: Floats, x: Floats, node: int) -> Floats:
        """Log sizes, by row and population, after the step to a node with no noise."""
        rate = rows[..., self.at["rate"]]
        return x + (rate - x) * (1 - self._slope(rows, node)) if self.regulated else x + rate * self._length(node)

    def linearised(self, row: Floats, x: Floats, node: int) -> tuple[Floats, Floats]:
        """`moved`, and its slope in x."""
        return self.moved(row, x, node), self._slope(row, node)

    def noise(self, rows: Floats, node: int) -> Floats:
        """The standard deviation that the step to a node adds, by row and population."""
        b = rows[..., self.at["b"]]
        weight = (1 - self._slope(rows, node) ** 2) / (b * (2 - b)) if self.regulated else self._length(node)
        return np.sqrt(self.variances("sigma2", rows) * weight)

    def variances(self, kind: str, rows: Floats) -> Floats:
        """Per step, by row and population or site."""
        return np.where(self.at[kind] >= 0, self.unit * np.expm1(np.minimum(rows[..., self.at[kind]], 50.0)), 0.0)

    def synchrony(self, rows: Floats) -> Floats:
        return np.where(self.at["synchrony"] >= 0, rows[..., self.at["synchrony"]], 0.0)

    @cached_property
    def unit(self) -> float:
        return (
            next(axis.parameter.log_offset for axis in self.axes.values() if axis.parameter.role == "variance") or 0.0
        )

    def fitted(self, row: Floats) -> Floats:
        """The hidden population, in each site's units. With process error: one step on from the count before."""
        population, offsets = self.population[self.site], np.where(self.at["q"] >= 0, row[self.at["q"]], 0.0)[self.site]
        before, smoothed = self._smooth(row, self.y - offsets)
        logs = before if self.structure.error == "process" else smoothed[self.node, population]
        return np.where(self.scored | (self.structure.error != "process"), np.exp(logs + offsets), np.nan)

    def _smooth(self, row: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The mean of each count given the nodes before; and of x, by node and population, given all the counts. This
        is the filter again, and Durbin and Koopman's backward pass, which inverts nothing."""
        size, population, tau2 = len(self.populations), self.population[self.site], self.variances("tau2", row)
        correlation = np.where(np.eye(size), 1.0, self.synchrony(row))
        mean, covariance, before, kept = np.zeros(size), np.zeros((size, size)), np.empty(len(y)), []
        for j in range(len(self.nodes)):
            terms = (*self.linearised(row, mean, j), self.noise(row, j)) if j else np.zeros((3, size))
            moved, slope, sd = (np.where(j > self.begin, term, 0.0) for term in terms)
            mean = np.where(j == self.begin, row[self.at["N0"]], moved)
            covariance = covariance * np.outer(slope, slope) + correlation * np.outer(sd, sd)
            covariance += np.diag((j == self.begin) * self.start_variance)
            updates: list[tuple[int, Floats, float]] = []
            kept.append((mean, covariance, slope, updates))
            for i in np.flatnonzero(self.node == j):
                p = population[i]
                spread = max(covariance[p, p] + tau2[self.site[i]], LEAST_VARIANCE)
                before[i], gain, residual = kept[j][0][p], covariance[p] / spread, y[i] - mean[p]
                updates.append((p, gain, residual / spread))
                mean, covariance = mean + gain * residual, covariance - spread * np.outer(gain, gain)
        smoothed, pull = np.empty((len(kept), size)), np.zeros(size)
        for j, (mean, covariance, slope, updates) in reversed(list(enumerate(kept))):
            for p, gain, scaled in reversed(updates):
                pull[p] += scaled - gain @ pull
            smoothed[j], pull = mean + covariance @ pull, slope * pull
        return before, smoothed

    @property
    def start_variance(self) -> float:
        return 0.0 if self.structure.has_start else 100 * self.unit


class FilterLikelihood:
    """The effects that are `flat` are integrated out, and those that are `best` are solved for. Those that are
    `searched` stay coordinates, and are integrated out by Laplace's method."""

    def __init__(self, part: LinearPart, flat: list[str], best: list[str], searched: Sequence[str] = ()) -> None:
        self.part, self.solved = part, np.array([part.position[name] for name in (*flat, *best)], np.int64)
        effects = [*self.solved, *(part.position[name] for name in searched)]
        size, width, order = len(part.populations), len(effects) + 1, part.node.argsort(kind="stable")
        column = np.full(len(part.kinds), -1, np.int64)
        column[effects] = np.arange(len(effects))
        self.filter = Populations(
            size=len(column),
            n_populations=size,
            **{f"at_{kind}": part.at[kind] for kind in ("rate", "b", "sigma2", "tau2", "q")},
            at_start=part.at["N0"],
            at_synchrony=int(part.at["synchrony"][0]),
            begin=part.begin,
            population=part.population,
            unit=part.unit,
            start_variance=part.start_variance,
            n_nodes=len(part.nodes),
            h=np.diff(part.nodes, prepend=part.nodes[0]),
            first=np.searchsorted(part.node[order], np.arange(len(part.nodes) + 1)),
            site=part.site[order],
            y=part.y[order],
            column=column,
            n_effects=width - 1,
            n_integrated=len(flat) + len(searched),
            n_solved=len(self.solved),
            state=np.zeros((size, width)),
            covariance=np.zeros((size, size)),
            factor=np.zeros((width, width)),
            innovation=np.zeros(width),
            **{name: np.zeros(size) for name in ("slope", "sd", "gain")},
        )
        lower, upper = part.box.copy()
        lower[self.solved] = upper[self.solved] = part.guess()[self.solved]
        self.surface = Surface(joint_kalman, self.filter, lower, upper)

    def coordinates(self, rows: Floats) -> Floats:
        return np.clip(rows, self.surface.lower, self.surface.upper)

    def rows(self, points: Floats) -> Floats:
        return self.ends(points[None], None)[0][0]

    def ends(self, points: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats, Floats]:
        """For each point: its row, with the solved effects at their best or else drawn; and given that row, the mean
        and covariance of the log sizes at the last time."""
        outputs = []
        for point in points:
            self.surface(point)
            outputs.append([getattr(self.filter, name).copy() for name in ("factor", "state", "covariance")])
        factor, state, covariance = map(np.array, zip(*outputs, strict=True))
        solved = slice(len(self.solved))
        target = -factor[:, solved, -1:]
        effects = np.linalg.solve(
            factor[:, solved, solved], target + rng.standard_normal(target.shape) if rng else target
        )
        b, at = np.ones_like(points), self.part.at
        if self.part.regulated:
            b[:, at["K"]] = points[:, at["b"]]
        rows = points.copy()
        rows[:, self.solved] += effects[:, :, 0] / b[:, self.solved]
        return rows, state[:, :, -1] + (state[:, :, solved] @ effects)[:, :, 0], covariance
