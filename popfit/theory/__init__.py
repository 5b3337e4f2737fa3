"""Single-species theory: closed forms, stability, and any law run from given parameters with no data."""

from popfit.theory.attractors import stability
from popfit.theory.birth_death import (
    birth_death_events,
    birth_death_extinction,
    birth_death_moments,
    birth_death_paths,
    birth_is_next,
)
from popfit.theory.birth_death_fit import BirthDeath, birth_death_rates
from popfit.theory.capacity import capacity_from_resources, carrying_capacity
from popfit.theory.equilibrium import equilibria
from popfit.theory.harvest import Harvest, Quota, harvest_equilibrium, quota_equilibria, two_state, two_state_range
from popfit.theory.maps import bifurcation, cobweb, thresholds
from popfit.theory.noise import (
    Moments,
    environmental_moments,
    extinction_is_certain,
    mean_size_under,
    mean_size_under_cycle,
    periodic_capacity,
    random_capacity,
    red_noise,
)
from popfit.theory.rates import (
    convert_lambda,
    convert_rate,
    doubling_time,
    finite_rate,
    halving_time,
    intrinsic_rate,
    project,
    rate_from_events,
)
from popfit.theory.running import growth, simulate
from popfit.theory.verdict import Dynamics, dynamics
from popfit.theory.vital import VitalRates, capacity_from_rates, vital_rates

__all__ = [
    "BirthDeath",
    "Dynamics",
    "Harvest",
    "Moments",
    "Quota",
    "VitalRates",
    "bifurcation",
    "birth_death_events",
    "birth_death_extinction",
    "birth_death_moments",
    "birth_death_paths",
    "birth_death_rates",
    "birth_is_next",
    "capacity_from_rates",
    "capacity_from_resources",
    "carrying_capacity",
    "cobweb",
    "convert_lambda",
    "convert_rate",
    "doubling_time",
    "dynamics",
    "environmental_moments",
    "equilibria",
    "extinction_is_certain",
    "finite_rate",
    "growth",
    "halving_time",
    "harvest_equilibrium",
    "intrinsic_rate",
    "mean_size_under",
    "mean_size_under_cycle",
    "periodic_capacity",
    "project",
    "quota_equilibria",
    "random_capacity",
    "rate_from_events",
    "red_noise",
    "simulate",
    "stability",
    "thresholds",
    "two_state",
    "two_state_range",
    "vital_rates",
]
