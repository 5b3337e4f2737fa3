"""Fit one model to several sites."""

import math
from typing import Any, Unpack

from popfit.interface import public
from popfit.laws import Law, get_law
from popfit.options import CensusOptions
from popfit.sites.joint.model import JointModel
from popfit.sites.joint.options import interpret
from popfit.sites.joint.result import JointFit
from popfit.sites.joint.search import best_peak


@public
def fit_joint(
    data: Any,
    law: str | Law = "exponential",
    by: Any = None,
    *,
    shared: Any = None,
    populations: Any = None,
    correlated: bool = False,
    group: Any = None,
    **options: Unpack[CensusOptions],
) -> JointFit:
    """Fit one model to counts at several sites, by maximum likelihood. No starting values are needed.

    Of the options of `popfit.fit` it takes `time`, `count`, `series`, `step`, `error`, `distribution`, `initial`, `fix`
    and `bounds`, and refuses the rest. Here `error` is "both" unless it is given. `fix` and `bounds` may name a
    parameter of every site, as "r", or of one, as "r_north".

    Parameters
    ----------
    data : DataFrame or path
        A row for each site and time, a column for each site, or a column for each time.
    law : str or Law, default "exponential"
        As for `popfit.fit`.
    by : str or list of str, optional
        The column of sites. It is found when it is plain.
    shared : list of str, optional
        The parameters that are the same everywhere; by default the variances and, unless there are groups, `r`. Of the
        rest, `tau2` is by site and the others are by population.
    populations : "one", str or dict, optional
        Which sites count the same hidden population: all, those with one label in a column, or a dict from site to
        population. By default each site is its own. It needs lognormal counts with no zeros.
    correlated : bool, default False
        Give good and bad years one correlation, `synchrony`, between any two populations. It needs the same.
    group : str, optional
        A column such as a treatment. A parameter that is not shared is then common to a group, but for `N0`.
    **options

    Returns
    -------
    JointFit

    Examples
    --------
    >>> counts = pd.DataFrame({"year": range(2001, 2006), "east": [80, 66, 61, 45, 40], "west": [20, 15, 16, 13, 10]})
    >>> round(float(popfit.fit_joint(counts, "exponential", by="site", error="process").params["r"]), 3)
    -0.173
    """
    structure = interpret(data, get_law(law), by, shared, populations, correlated, group, options)
    model = JointModel(structure)
    rows, loglik, rival = best_peak(model)
    if any(part.is_exact(row) for part, row in rows.items()):
        loglik = math.nan
    return JointFit(structure.counts, structure, tuple(rows.values()), model.estimates(rows), loglik, rival)
