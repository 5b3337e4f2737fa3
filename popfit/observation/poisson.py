"""Poisson counts: whole numbers whose mean and variance are the size."""

from popfit.observation.negbin import NegativeBinomial


class Poisson(NegativeBinomial):
    """The negative binomial with no dispersion."""

    name, title = "poisson", "Poisson"
    parameters = ()
