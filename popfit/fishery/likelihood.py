"""Records and options as a compiled surface, and its coordinates back in the user's units."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from popfit.engine.laplace import laplace, make_chain
from popfit.engine.native import Floats
from popfit.engine.penalty import Penalty, penalised
from popfit.engine.surface import Surface
from popfit.engine.tails import correct_chain
from popfit.fishery.dynamics import state_space
from popfit.fishery.dynamics.observation import observation_cost
from popfit.fishery.dynamics.process import process_cost
from popfit.fishery.dynamics.stock import DEPLETION, N_DERIVED, SHAPE, SIGMA2, STATE, TAU2, K, Q, R, Stock
from popfit.fishery.options import Options, index_names
from popfit.fishery.records import Records
from popfit.inference.fast_paths import FastPath
from popfit.inference.model import Likelihood
from popfit.inference.priors import Density, attach_priors, on_coordinates
from popfit.observation import DISTRIBUTIONS
from popfit.observation.counts import Counts

_COSTS = {"observation": observation_cost, "process": process_cost, "both": state_space.state_space_cost}
_DERIVED = ("msy", "b_msy", "f_msy", "effort_msy", "biomass", "b_ratio", "catch_msy")

# How far the search goes. K is in units of the largest catch or biomass, and p is given as 1 + p.
_BOX = {R: (1e-4, 2.0), K: (1e-3, 1e6), SHAPE: (1e-3, 11.0), DEPLETION: (1e-3, 3.0)}
_VARIANCES = (1e-9, 20.0)
_Q_TIMES_K = (1e-3, 1e7)
_OFFSET = 12.0  # of a coordinate from its closed form
# With several indices the model can pass exactly through a short one, and its likelihood would have no limit.
LEAST_SHARED_VARIANCE = 1e-4

# It never calls the distribution's `misfit`. Without process noise it also solves for each q and variance.
LOGNORMAL_ERRORS = FastPath.supporting("lognormal_errors", "observation process both lognormal fix bounds priors")


class Path(NamedTuple):
    """Log biomass in the user's units, with a node past the last year. Given the data and the parameters, the error
    of each node is `carry` times that of the one before, plus noise of variance `noise`."""

    x: Floats
    carry: Floats
    noise: Floats


class StockLikelihood(Likelihood):
    """One fit's objective. It holds scratch space, so each job builds its own.

    On `surface`, whatever has a closed form is solved; on `full` it varies too. `slots` says where each named
    quantity lies in `logs`, and `units` is the logarithm of its unit.
    """

    def __init__(self, records: Records, options: Options) -> None:
        self.records, self.options = records, options
        self.last = options.status_position(records)
        self.size = Q + 2 * len(records.indices)
        self.slots = {"r": R, "K": K, "p": SHAPE, "depletion": DEPLETION, "sigma2": SIGMA2}
        for stem, first in (("q", Q), ("tau2", TAU2)):
            self.slots |= {name: first + 2 * i for i, name in enumerate(index_names(records, stem))}
        self.slots |= {name: self.size + k for k, name in enumerate(_DERIVED)}
        log_index = np.log([index.values for index in records.indices])
        centres = np.nanmean(log_index, axis=1)
        self.log_index = log_index - centres[:, None]
        self.units = self._units(centres)
        self.observation = DISTRIBUTIONS[options.distribution]
        constrained = [name for name in ("fix", "bounds", "priors") if getattr(options, name)]
        self.fast = LOGNORMAL_ERRORS.serves([options.error, options.distribution, *constrained])
        self.stock = self._stock()
        if not self.fast:
            self._attach_counts()
        if options.error == "both":
            self._attach_chain()
        self.splines: dict[int, tuple[Floats, Floats, Floats, Floats]] = {}
        self.penalty = self._penalty()
        self.full, self.surface = self._surfaces()

    def coded(self, name: str, value: float) -> float:
        """A quantity as it stands in `logs`."""
        value += name == "p"
        return math.log(value) - self.units[self.slots[name]] if value > 0 else -math.inf

    def _coded_all(self, name: str, values: Floats) -> Floats:
        return np.log(values + (name == "p")) - self.units[self.slots[name]]

    def natural(self, name: str, coded: Floats | float) -> Floats:
        with np.errstate(over="ignore"):
            return (np.expm1 if name == "p" else np.exp)(coded + self.units[self.slots[name]])

    def logs(self, z: Floats) -> Floats:
        """Every quantity at z, by slot; NaN if the stock could not have borne the catches."""
        return self.stock.logs.copy() if self.full(z) < math.inf else self.stock.logs + np.nan

    def path(self, z: Floats) -> Path:
        self.full(z)
        return Path(self.stock.x + self.units[K], self.stock.carry.copy(), self.stock.noise.copy())

    def is_rough(self, z: Floats) -> bool:
        """Whether the hidden path is close to splitting in two, where the Laplace approximation is poor."""
        if self.options.error != "both" or self.full(z) == math.inf:
            return False
        return self.chain.floored > 0 or self.stock.gain > state_space.SOUND_GAIN

    def limits(self) -> list[tuple[int, float]]:
        """The edges of the box that stand for zero or infinity, as (coordinate, value)."""
        lower, upper = self.full.lower, self.full.upper
        edges = [(K, upper[K])] if upper[K] >= math.log(_BOX[K][1]) and not self._capped("K") else []
        edges += [(i, lower[i]) for i, (least, _) in _BOX.items() if lower[i] == math.log(least)]
        edges += [(i, side[i]) for i in range(SIGMA2, self.size) if i != STATE for side in (lower, upper)]
        return [(i, float(value)) for i, value in edges if self.full.free[i]]

    @property
    def edges(self) -> list[tuple[int, float]]:
        """An endless stock, and the lower limits of all but the catchabilities."""
        edges = [(i, value) for i, value in self.limits() if i == K or value == self.surface.lower[i]]
        return [(i, value) for i, value in edges if i < Q or (i - TAU2) % 2 == 0]

    def _capped(self, name: str) -> bool:
        return math.isfinite(self.options.bounds.get(name, (0, math.inf))[1])

    def _units(self, centres: Floats) -> Floats:
        records = self.records
        sizes = [np.nanmax(index.values) for index in records.indices if index.kind == "biomass"]
        scale = math.log(max([records.removed.max(), *sizes]))
        units = np.zeros(self.size + N_DERIVED)
        units[[self.slots[name] for name in ("K", "msy", "b_msy", "biomass", "catch_msy")]] = scale
        units[Q : self.size : 2] = centres - scale
        units[self.slots["effort_msy"]] = math.log(records.effort_unit) - units[Q + 2 * records.effort_index]
        return units

    def _stock(self) -> Stock:
        records, years, count = self.records, len(self.records.times), len(self.records.indices)
        return Stock(
            years=years,
            n_indices=count,
            size=self.size,
            removed=records.removed / math.exp(self.units[K]),
            log_index=self.log_index.ravel(),
            timing=np.array([index.timing for index in records.indices], dtype=float),
            known=np.full(self.size, np.nan),
            least_variance=LEAST_SHARED_VARIANCE if count > 1 else 1e-20,
            effort_index=records.effort_index,
            at=self.last,
            variance=np.zeros(count),
            logs=np.zeros(len(self.units)),
            **{name: np.zeros(years + 1) for name in ("x", "carry", "noise", "work")},
        )

    @cached_property
    def counts(self) -> Counts:
        """The measurements by year, and by index within a year."""
        logs = self.log_index.T[~np.isnan(self.log_index.T)]
        return Counts(size=len(logs), n=np.exp(logs), y=logs, known=np.zeros(len(logs)), scale=1.0)

    def _attach_counts(self) -> None:
        stock, (years, indices) = self.stock, np.nonzero(~np.isnan(self.log_index.T))
        stock.first, stock.index_of = np.searchsorted(years, np.arange(stock.years + 2)), indices.copy()
        stock.misfit, stock.counting_constant = self.observation.misfit.address, self.observation.constant.address
        stock.counts = self.counts.address
        stock.keep(self.counts)

    def _penalty(self) -> Penalty:
        centre, precision = np.zeros((2, len(self.units)))
        precision[STATE] = 1.0
        for name, prior in self.options.priors.items():
            slot = self.slots[name]
            if isinstance(prior, Density):
                self.splines[slot] = on_coordinates(name, prior, partial(self._coded_all, name), (-math.inf, math.inf))
            else:
                centre[slot], precision[slot] = self.coded(name, prior[0]), prior[1] ** -2
        penalty = Penalty(size=len(centre), logs=self.stock.logs, centre=centre, precision=precision)
        penalty.objective, penalty.model = _COSTS[self.options.error].address, self.stock.address
        penalty.keep(self.stock)
        if self.splines:
            attach_priors(penalty, self.splines, as_density=False)
        return penalty

    def _attach_chain(self) -> None:
        stock, nodes = self.stock, np.arange(self.stock.years + 1)
        measure = state_space.lognormal_measure if self.fast else state_space.measure
        self.chain = chain = make_chain(stock, state_space.transition, measure, len(nodes))
        chain.tails = correct_chain.address if self.observation.heavy_tailed else 0
        stock.keep(chain)  # a surface may outlive this object
        stock.chain, stock.laplace = chain.address, laplace.address
        stock.hidden_path = state_space.hidden_path.address
        seen = np.flatnonzero(self.records.indices[0].seen)
        stock.outline = np.interp(nodes, seen, self.log_index[0, seen])
        stock.trust = np.minimum((nodes + 1) / (seen[0] + 1), 1.0)

    def _surfaces(self) -> tuple[Surface, Surface]:
        options, box, solved = self.options, np.zeros((self.size, 2)), np.zeros(self.size, bool)
        for name in options.estimated(self.records):
            slot = self.slots[name]
            if slot in _BOX:
                box[slot] = self._range(name)
            elif options.error == "observation" or (options.error == "process" and slot == SIGMA2):
                box[slot], solved[slot] = (-_OFFSET, _OFFSET), self.fast and name not in options.priors
            else:
                box[slot] = np.log(_Q_TIMES_K if name.startswith("q") else _VARIANCES)
                if name.startswith("tau2_"):
                    box[slot, 0] = math.log(LEAST_SHARED_VARIANCE)
        for name, value in options.known(self.records).items():
            slot, zero = self.slots[name], _VARIANCES[0] ** (2 if name == "sigma2" else 1)
            self.stock.known[slot] = self.coded(name, value if value or name == "p" else zero)
            if slot in _BOX or (options.error == "both" and not name.startswith("q")):
                box[slot] = self.stock.known[slot]
        for slot, (*_, at) in self.splines.items():
            if slot in _BOX:
                box[slot] = np.clip(box[slot], at[0], at[-1])
        lower, upper = box.T.copy()
        full = Surface(penalised, self.penalty, lower, upper)
        return full, full.within(np.where(solved, 0.0, lower), np.where(solved, 0.0, upper))

    def _range(self, name: str) -> tuple[float, float]:
        low, high = map(math.log, _BOX[self.slots[name]])
        if name not in self.options.bounds:
            return low, high
        least, most = (self.coded(name, value) for value in self.options.bounds[name])
        low = least if math.isfinite(least) else min(low, most - 1)
        return low, most if math.isfinite(most) else max(high, least + 1)
