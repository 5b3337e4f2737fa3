"""One law and one error structure on one census: which counts are used, and which parameters there are."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from popfit.census.counts.record import Census
from popfit.census.likelihoods.population import DISPERSION, RHO, SIGMA2, SIGMA2_D, SLOPES, START, TAU2
from popfit.census.model.options import Options
from popfit.census.model.structure import WHOLE, check_combination, choose_structure
from popfit.errors import DataError, PopfitError, unknown
from popfit.inference.parameters import Parameter
from popfit.laws import Law
from popfit.laws.parameters import size

N0 = size("N0", "size at the start")
AUTOCORRELATION = Parameter("rho", "correlation of the process noise from step to step", -0.99, 0.99, (-0.6, 0.9))
OVERDISPERSION = Parameter(
    "dispersion", "extra variance of a count, over its mean squared", 0, 1e4, (0, 1), log_offset=0.01
)


class Setup:
    """`rows` are the census's rows in use; `times` and `counts` follow them, and `scored` marks those that the
    likelihood is of (the rest are taken as given)."""

    def __init__(self, census: Census, law: Law, options: Options) -> None:
        self.census, self.law, self.options, self.step = census, law, options, census.step
        self.first_seen = int((census.counts > 0).argmax())
        self.rows = np.arange(np.searchsorted(census.times, census.times[self.first_seen]), len(census.times))
        self.error, self.distribution, self.reasons = choose_structure(census, options, self.rows)
        check_combination(census, law, options, self.error, self.distribution)
        self.lag = self._lag()
        self.restarts = self._restarts()
        self.times, self.counts = census.times[self.rows], census.counts[self.rows]
        self.scored = self._scored()
        self.n_obs = int(self.scored.sum())
        self._check_counts()
        self.scale, self.origin = float(self.counts.max()), float(self.times[0])
        self.names = self._names()
        self.free = tuple(name for name in self.names if name not in options.fix)
        self.n_shape = sum(name not in ("sigma2", "tau2", "sigma2_d", "dispersion") for name in self.free)
        if self.n_obs < max(self.n_shape, 1):
            raise DataError(
                f"Too few counts: the {law.name} law has {self.n_shape} parameters to estimate here, from "
                f"{self.n_obs} {'counts' if self.error == 'observation' else 'steps'}. Try exponential, or fix some."
            )

    def _lag(self) -> int:
        """In steps. For a delay in continuous time it is the longest delay searched."""
        options, law = self.options, self.law
        if not law.delayed:
            return 0
        if not law.continuous:
            return int(options.lag[0]) if options.lag else 1
        asked = options.fix.get("delay", options.bounds.get("delay", (0, math.inf))[1])
        if options.lag or math.isfinite(asked):
            return int(options.lag[-1]) if options.lag else max(math.ceil(asked / self.step - 1e-9), 1)
        span = (self.census.times[-1] - self.census.times[self.rows[0]]) / self.step
        least = math.ceil(max(options.bounds.get("delay", (0, 0))[0], 0) / self.step) + 1
        return max(int(span // 3) if self.error == "observation" else min(int(span // 5), 10), least)

    def _restarts(self) -> np.ndarray:
        """The times at which the population is taken as found. Sets aside the rows that then say nothing."""
        times, counts = self.census.times[self.rows], self.census.counts[self.rows]
        excluded = times[:0]
        if self.options.exclude:
            excluded = np.array([self._counted_time(time) for time in self.options.exclude])
        if self.error == "observation":
            self.rows = self.rows[~np.isin(times, excluded)]
            return times[:0]
        given = max(self.lag, self.options.given)
        first = times[:1] if self.options.initial == "diffuse" else times[:0]
        if not given and not len(excluded):
            return first
        later = times[(times >= times[0] + (given - 1e-6) * self.step) & (counts > 0)]
        restarts = np.union1d(times[times <= (later[0] if len(later) else math.inf)] if given else first, excluded)
        self.rows = self.rows[~np.isin(times, np.setdiff1d(restarts, times[counts > 0]))]
        return restarts

    def _counted_time(self, time: float) -> float:
        census = self.census
        nearest = float(census.times[np.abs(census.times - time).argmin()])
        if abs(nearest - time) > 1e-6 * self.step:
            raise DataError(
                f"exclude names {census.axis.text(time)}, but there is no count then. "
                f"The nearest is at {census.axis.text(nearest)}."
            )
        if self.error != "observation" and nearest <= census.times[self.rows[0]]:
            raise DataError(
                f"exclude leaves out the step that ends at a time, and no step ends at {census.axis.text(time)}, "
                "where the series starts. To drop that count, remove its row."
            )
        return nearest

    def _scored(self) -> np.ndarray:
        scored = np.ones(len(self.counts), bool)
        if len(self.restarts) == 1 and self.restarts[0] == self.times[0] and self.counts[0] > 0:
            scored[0] = False
        elif len(self.restarts):
            anchors = np.flatnonzero(np.isin(self.times, self.restarts) & (self.counts > 0))
            scored[anchors[np.unique(self.times[anchors], return_index=True)[1]]] = False
        return scored

    def _check_counts(self) -> None:
        name, counts = self.census.name, self.counts
        if len(counts) < 2 or self.times[0] == self.times[-1] or counts.max() == 0:
            why = "zeros before the first sighting" if self.first_seen else "the excluded counts"
            raise DataError(f'Once {why} are set aside, "{name}" has too few counts left to show any growth.')
        if counts.min() == counts.max():
            since = " from the first sighting on" if self.first_seen else ""
            raise DataError(
                f'The series is constant: every count in "{name}"{since} is {counts[0]:.10g}. With no change there is '
                "nothing to fit. Check that this is the right column, and that one value was not copied down."
            )

    def _names(self) -> tuple[str, ...]:
        options, noisy = self.options, self.error != "observation"
        counted = self.error != "process" and self.distribution not in WHOLE and self.census.se is None
        present = {
            "N0": not noisy or options.initial == "estimated",
            "sigma2": noisy,
            "tau2": counted,
            "sigma2_d": options.demographic,
            "rho": options.noise == "red",
            "dispersion": self.distribution == "negbin",
        }
        slopes = (f"beta_{name}" for name in self.census.covariates)
        names = (*self.law.names, *(name for name, holds in present.items() if holds), *slopes)
        for name in (*options.fix, *options.bounds):
            if name not in names:
                raise PopfitError(unknown(f"parameter of this {self.law.name} fit named", name, names))
        return names

    @property
    def n_params(self) -> int:
        return len(self.free)

    @property
    def df(self) -> float:
        """Degrees of freedom left for the variances; infinite if none is estimated."""
        return self.n_obs - self.n_shape if self.n_params > self.n_shape else math.inf

    @cached_property
    def zeros(self) -> bool:
        return bool(self.counts.min() == 0)

    @cached_property
    def detection_limit(self) -> float:
        return self.options.detection_limit or float(self.counts[self.counts > 0].min())

    @cached_property
    def rough_logs(self) -> np.ndarray:
        """Log sizes for starting values and scales alone: here a zero stands at half the detection limit."""
        return np.log(np.where(self.counts > 0, self.counts, self.detection_limit / 2) / self.scale)

    @cached_property
    def smallest(self) -> float:
        return math.exp(self.rough_logs.min())

    @property
    def least_squares(self) -> bool:
        """Whether there is one variance, which has a closed form."""
        if self.error == "observation":
            return "tau2" in self.names and not (self.zeros and self.distribution == "lognormal")
        return self.error == "process" and not self.options.demographic

    @cached_property
    def slots(self) -> tuple[Parameter, ...]:
        """Every position in the engine's row of values, used by this model or not."""
        normal, logs = self.distribution == "normal", self.rough_logs
        jitter = [float(np.var(np.diff(x)) + 1e-3 * np.mean(np.diff(x) ** 2)) + 1e-12 for x in (logs, np.exp(logs))]

        def variance(name: str, meaning: str, of_sizes: bool, share: float = 1.0) -> Parameter:
            typical = jitter[of_sizes] * share
            unit = "size^2" if of_sizes else ""
            return Parameter(name, meaning, 0.0, 1e8 * typical, (0.0, typical), unit, log_offset=0.01 * typical)  # type: ignore[arg-type]

        on_sizes = normal and self.error == "process"
        per_head = math.exp(-logs.mean() if on_sizes else logs.mean())
        demographic = variance("sigma2_d", "demographic variance", on_sizes, per_head)
        extras = {
            START: N0,
            SIGMA2: variance("sigma2", "process variance", on_sizes),
            TAU2: variance("tau2", "observation variance", normal),
            SIGMA2_D: replace(demographic, unit="size"),
            RHO: AUTOCORRELATION,
            DISPERSION: OVERDISPERSION,
        }
        slopes = (Parameter(f"beta_{name}", f"effect of {name}", starts=(0, 0)) for name in self.census.covariates)
        return (*self.law.parameters, *(extras[k] for k in range(SLOPES)), *slopes)

    @cached_property
    def positions(self) -> dict[str, int]:
        """Where each of `names` stands in a row."""
        every = (*self.law.names, "N0", "sigma2", "tau2", "sigma2_d", "rho", "dispersion")
        every += tuple(f"beta_{name}" for name in self.census.covariates)
        return {name: every.index(name) for name in self.names}

    def simplified(self, error: str) -> "Setup":
        """A least-squares likeness of this model, as a source of starting values."""
        times, first = np.unique(self.times, return_index=True)
        logs = np.add.reduceat(self.rough_logs, first) / np.diff(first, append=len(self.times))
        census = replace(self.census, times=times, counts=np.exp(logs) * self.scale, se=None)
        kept = (*self.law.names, *(name for name in self.names if name.startswith("beta_")))
        options = Options(
            error=error,
            distribution="lognormal",
            fix={name: value for name, value in self.options.fix.items() if name in kept},
            bounds={name: pair for name, pair in self.options.bounds.items() if name in kept},
            exclude=tuple(t for t in self.options.exclude if error == "process" and t in times[1:]),
            lag=(self.lag,) if self.lag else (),
        )
        simple = Setup(census, self.law, options)
        simple.scale = self.scale  # so that its rows serve here unchanged
        return simple
