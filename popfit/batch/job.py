"""What is to be done to every series, checked once, and the columns that it fills."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from popfit.batch.extras import ENDS, Extras
from popfit.census.comparison import chosen_laws, options_by_law
from popfit.census.counts.columns import covariate_columns
from popfit.census.counts.record import Census
from popfit.census.model.closed_form import has_closed_form
from popfit.census.model.likelihood import CensusLikelihood
from popfit.census.model.options import Options, split_options
from popfit.census.model.setup import Setup
from popfit.census.model.structure import WHOLE
from popfit.errors import DataError, NotComparableError, PopfitError, check_choice
from popfit.inference.criteria import CRITERIA
from popfit.laws import Law
from popfit.reading.columns.series import ALL
from popfit.reading.record import free_name
from popfit.reading.times import TimeAxis
from popfit.reading.times.placing import step_in

HEAD = ("law", "status", "message", "error", "distribution")
SCORES = ("n_obs", "n_params", "loglik", "aic", "aicc", "bic", "delta", "weight")
_RESERVED = (*HEAD, *SCORES, "lag", "p_value", "notes", "fit")


@dataclass(frozen=True)
class Job:
    """`options` lack `exclude`, which stays in the user's own times until it meets each series's axis."""

    laws: tuple[Law, ...]
    irregular_laws: tuple[Law, ...]  # for a series whose times fit no step
    options: Options
    exclude: Any
    step: Any
    se: Any
    covariates: tuple[Any, ...]
    pooled: bool  # whether rows that the keys put together are one series, whatever their other labels
    criterion: str
    extras: Extras

    @classmethod
    def checked(cls, laws: Any, criterion: str, extras: Extras, given: Mapping[str, Any]) -> Self:
        """Raises what would be wrong with every series alike, such as a misspelt parameter."""
        check_choice("criterion", criterion, CRITERIA)
        reading, modelling = split_options(given)
        chosen = tuple(chosen_laws(laws))
        if not chosen:
            raise PopfitError("laws is empty. Name at least one, or leave it out for the usual ones.")
        exclude, se = modelling.pop("exclude", None), reading.get("se")
        if not isinstance(se, str | Real | None):
            raise PopfitError("With many series, se must be a column's name or one number.")
        options = Options(**modelling)
        if options.reml and len(chosen) > 1:
            raise NotComparableError("Restricted likelihoods (reml=True) of different laws cannot be ranked. Fit one.")
        irregular = chosen if laws is not None else tuple(chosen_laws(None, regular=False))
        covariates = tuple(covariate_columns(reading.get("covariates")))
        step, pooled = reading.get("step"), isinstance(reading.get("series"), str) and reading["series"] == ALL
        return cls(chosen, irregular, options, exclude, step, se, covariates, pooled, criterion, extras)

    def rehearse(self) -> None:
        """Set each law up on a faultless series, to raise what is wrong with the options and not with any data."""
        step_in("year", self.step)
        if self.closed_form:
            return
        times = np.arange(200.0)
        census = Census(
            times=times,
            counts=100 + times % 7,
            step=1.0,
            regular=True,
            axis=TimeAxis("time", "year"),
            name="count",
            se=None if self.se is None else np.ones_like(times),
            covariates={str(name): np.sin(times * (k + 1)) for k, name in enumerate(self.covariates)},
            covariate_times=times if self.covariates else None,
        )
        with suppress(DataError):
            for law, options in zip(self.laws, options_by_law(census, self.laws, self.options), strict=True):
                setup = Setup(census, law, options)
                if (
                    (options.fix or options.bounds)
                    and not (law.continuous and law.delayed)
                    and "period" not in law.names
                ):
                    CensusLikelihood(setup)

    def with_columns(self, se: Any, covariates: list[Any]) -> Self:
        return replace(self, se=se, covariates=tuple(covariates))

    @property
    def carried(self) -> list[Any]:
        """The columns that a fit needs besides the times and counts."""
        return [*[self.se] * isinstance(self.se, str), *self.covariates]

    @cached_property
    def closed_form(self) -> bool:
        """Whether plain series can go to the engine many at a time."""
        if self.extras.wanted or self.exclude is not None or self.se is not None or self.covariates:
            return False
        return all(has_closed_form(law, self.options) for law in self.laws)

    @cached_property
    def parameters(self) -> dict[str, str]:
        """The column of each parameter that some series may have. They follow from the request, not from the data."""
        options = self.options
        may_have = {
            "N0": options.error == "observation" or options.initial == "estimated",
            "sigma2": options.error != "observation",
            "tau2": options.error != "process" and options.distribution not in WHOLE and self.se is None,
            "sigma2_d": options.demographic,
            "rho": options.noise == "red",
            "dispersion": options.distribution == "negbin",
        }
        names = [name for law in (*self.laws, *self.irregular_laws) for name in law.names]
        names += [name for name, holds in may_have.items() if holds] + [f"beta_{name}" for name in self.covariates]
        return {name: free_name(name, _RESERVED) for name in names}

    @cached_property
    def numbers(self) -> tuple[str, ...]:
        """The columns of numbers, in order."""
        endings = ["", *(f"_{end}" for end in ENDS if self.extras.intervals)]
        estimates = [column + ending for column in self.parameters.values() for ending in endings]
        return (*SCORES, *["lag"] * any(law.delayed for law in self.laws), *estimates, *self.extras.columns)

    @cached_property
    def objects(self) -> tuple[str, ...]:
        """The other columns."""
        return (*HEAD, "notes", *["fit"] * self.extras.fits)
