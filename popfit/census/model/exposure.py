"""How a count follows from the size: expected count = q x q[method] x effort x size + baseline."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from popfit.census.counts.record import Census
from popfit.census.model.options import Options
from popfit.engine.native import Floats, Ints
from popfit.errors import PopfitError
from popfit.inference.parameters import Parameter
from popfit.inference.priors import prior_median

_REACH = 1e5  # a catchability is searched within this factor of its rough value


class Exposure:
    """For the census's `rows`. `rough` has a first value of each parameter, and `factors` are each count's expected
    multiple of the size at those values. `method_of` numbers each count's method among `methods`."""

    def __init__(self, census: Census, options: Options, rows: Ints, counts: Floats) -> None:
        self.parameters: list[Parameter] = []
        self.rough: dict[str, float] = {}
        self.factors = census.by_count["effort"][rows] if "effort" in census.by_count else np.ones(len(rows))
        self.methods: tuple[str, ...] = ()
        self.baseline = 0.0
        if "q" in options.named:
            self._add("q", "count expected for each animal", _given_value(options, "q"))
            self.factors = self.factors * self.rough["q"]
        if census.methods:
            used, self.method_of = np.unique(census.by_count["method"][rows], return_inverse=True)
            self.methods = tuple(census.methods[int(k)] for k in used)
            ratios = _rough_ratios(census.times[rows], counts / self.factors, self.method_of)
            for label, ratio in zip(self.methods[1:], ratios[1:], strict=True):
                self._add(f"q_{label}", f'what "{label}" sees, over what "{self.methods[0]}" would', ratio)
            self.factors = self.factors * ratios[self.method_of]
        if options.baseline is not None:
            estimated = isinstance(options.baseline, str)
            self.baseline = 0.95 * max(float(counts.min()), 0.0) if estimated else float(options.baseline)
            least, top = float(counts.min() / counts.max()), 1.0 if estimated else math.inf
            self.parameters.append(
                Parameter("baseline", "what is read with no population", 0.0, top, (0.0, max(least, 0.0)), "size", 1e-3)
            )

    def _add(self, name: str, meaning: str, rough: float) -> None:
        self.rough[name] = float(rough)
        self.parameters.append(
            Parameter(name, meaning, 1 / _REACH, _REACH, (1.0, 1.0), log_offset=0, role="catchability")
        )

    def at(self, values: Mapping[str, Any]) -> Floats:
        """The factors at other values of the parameters."""
        changes = {name: values[name] / rough for name, rough in self.rough.items()}
        by_method = np.array([1.0, *(changes[f"q_{label}"] for label in self.methods[1:])])
        return self.factors * changes.get("q", 1.0) * (by_method[self.method_of] if self.methods else 1.0)


def _given_value(options: Options, name: str) -> float:
    if name in options.priors:
        value = prior_median(options.priors[name])
    else:
        ends = [end for end in options.bounds.get(name, [options.fix.get(name, 0.0)]) if 0 < end < math.inf]
        value = float(np.mean(ends)) if ends else 0.0
    if not value > 0:
        raise PopfitError(
            f"{name} is the count expected for each animal, so it needs a value above zero.", subject=name
        )
    return value


def _rough_ratios(times: Floats, counts: Floats, method_of: Ints) -> Floats:
    """What each method sees over what the first would, by least squares on the changes in log count."""
    logs = np.log(np.maximum(counts, counts[counts > 0].min() / 2))
    design = np.diff(np.column_stack([times / np.ptp(times), np.eye(method_of.max() + 1)[method_of, 1:]]), axis=0)
    return np.exp(np.append(0.0, np.linalg.lstsq(design, np.diff(logs), rcond=None)[0][1:]))
