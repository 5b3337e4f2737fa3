"""How a measurement scatters around the true size: one file for each distribution, for counts and indices alike."""

from popfit.observation.distribution import Observation
from popfit.observation.lognormal import Lognormal
from popfit.observation.negbin import NegativeBinomial
from popfit.observation.normal import Normal
from popfit.observation.poisson import Poisson
from popfit.observation.student import Student

DISTRIBUTIONS: dict[str, Observation] = {
    each.name: each for each in (Lognormal(), Normal(), Poisson(), NegativeBinomial(), Student())
}


USUAL = DISTRIBUTIONS["lognormal"]
