"""The options of `fit_joint`, checked against each other and against the counts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from popfit.census.model.options import CHOICES
from popfit.errors import DataError, PopfitError, check_choice
from popfit.inference.constraints import parse_constraints
from popfit.laws import Law
from popfit.observation import DISTRIBUTIONS
from popfit.options import DEFAULTS, CountOptions
from popfit.reading.record import as_text, listed
from popfit.remedies import BOTH, Remedy
from popfit.sites.joint.structure import NOISE, Structure
from popfit.sites.table import SiteCounts, read_sites

ONE = "one"
READING = tuple(CountOptions.__annotations__)
MODELLING = ("error", "distribution", "initial", "fix", "bounds")
MOST_TOGETHER = 200  # correlated populations, or sites of one population: the work grows as the cube of their number
MOST_NONLINEAR = 10  # there every parameter is searched, and the work grows as the fifth power


def interpret(
    data: Any, law: Law, by: Any, shared: Any, populations: Any, correlated: Any, group: Any, options: Mapping[str, Any]
) -> Structure:
    for name, value in options.items():
        is_default = isinstance(value, str | int) and value == DEFAULTS.get(name)
        if name not in (*READING, *MODELLING) and not is_default:
            message = f"A joint fit cannot take {name}: its likelihood has no term for that."
            error = PopfitError(message, code="not_supported", subject=name)
            raise error.advise("Leave it out, or fit each site by itself with fit_many (popfit batch).")
    if not isinstance(correlated, bool | np.bool_):
        raise PopfitError(f"correlated must be True or False, not {correlated!r}.", subject="correlated")
    for name in CHOICES.keys() & options.keys() & set(MODELLING):
        check_choice(name, options[name], CHOICES[name])
    column = populations if isinstance(populations, str) and populations != ONE else None
    reading = {name: options[name] for name in READING if name in options}
    counts = read_sites(
        data, by, labels=[name for name in (column, group) if name is not None], within=group, **reading
    )
    error, constraints = options.get("error", "auto"), parse_constraints(options)
    structure = Structure(
        counts=counts,
        law=law,
        error="both" if error == "auto" else error,
        distribution=_distribution(counts, options.get("distribution", "auto"), shared, options),
        initial=options.get("initial", "diffuse"),
        shared=(),
        populations=counts.labels[column] if column else _populations(counts, populations),
        groups=() if group is None else counts.labels[str(group)],
        correlated=bool(correlated),
        fix=constraints["fix"],
        bounds=constraints["bounds"],
    )
    structure = replace(structure, shared=_shared(structure, shared))
    check(structure)
    return structure


def _distribution(counts: SiteCounts, asked: str, shared: Any, options: Mapping[str, Any]) -> str:
    """As for one series, but for the whole table at once."""
    if asked != "auto":
        return asked
    named = [
        *(shared if isinstance(shared, list | tuple | set) else [shared]),
        *options.get("fix", ()),
        *options.get("bounds", ()),
    ]
    counted = not counts.counts.all() and not (counts.counts % 1).any()
    return "poisson" if counted and "tau2" not in named else "lognormal"


def _populations(counts: SiteCounts, given: Any) -> tuple[str, ...]:
    if given is None:
        return counts.sites
    if isinstance(given, str):
        return ("all",) * len(counts.sites)
    if not hasattr(given, "items"):
        message = f'populations is "one", a column, or a dict from site to population; not {given!r:.60}.'
        raise PopfitError(message, subject="populations")
    labels = {as_text(site): as_text(population) for site, population in given.items()}
    if lacking := [site for site in counts.sites if site not in labels]:
        raise PopfitError(f"populations does not say where {listed(lacking)} belongs.", subject="populations")
    return tuple(labels[site] for site in counts.sites)


def _shared(structure: Structure, given: Any) -> tuple[str, ...]:
    if given is None:
        return tuple(kind for kind in structure.kinds if kind in NOISE or (kind == "r" and not structure.groups))
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    for name in names:
        check_choice(f"parameter of this {structure.law.name} fit named", name, structure.kinds)
    return tuple(kind for kind in structure.kinds if kind in names)


def check(structure: Structure) -> None:
    """Refuse what has no meaning, what no likelihood here covers, and what the counts are too few for."""
    for name in (*structure.fix, *structure.bounds):
        check_choice("parameter of this fit named", name, {**structure.kind_of, **dict.fromkeys(structure.kinds)})
    _check_errors(structure)
    _check_populations(structure)
    _check_sizes(structure)


def _check_errors(structure: Structure) -> None:
    counts, error = structure.counts, structure.error
    if structure.initial == "stationary":
        raise PopfitError("A joint fit has no stationary start.").advise("Use ", Remedy("initial", "diffuse"), ".")
    if structure.initial == "estimated" and error != "both":
        raise PopfitError("initial belongs to state-space fits").advise(": use ", BOTH, ".")
    if not DISTRIBUTIONS[structure.distribution].whole and not any(
        structure.fix.get(name, 1) for name, kind in structure.kind_of.items() if kind in ("sigma2", "tau2")
    ):
        raise PopfitError("With every variance fixed at zero there is no likelihood.", subject="fix")
    if "N0" in structure.shared and not (structure.filtered and structure.initial == "estimated"):
        firsts = counts.times[counts.starts[:-1]]
        if len(late := np.flatnonzero(firsts > firsts.min())):
            raise DataError(f"N0 cannot be shared, because the counts at {counts.names(late)} start later than others.")
    if not structure.has_start:
        for name in (*structure.fix, *structure.bounds):
            if structure.kind_of.get(name) == "q":
                refusal = PopfitError(f"A diffuse start leaves each site's level free, so {name} cannot be limited.")
                raise refusal.advise("Use ", Remedy("initial", "estimated"), ".")


def _check_populations(structure: Structure) -> None:
    counts, members = structure.counts, structure.members
    pooled = len(members) < len(counts.sites)
    if pooled and structure.error == "process":
        error = PopfitError("Process error takes every count as exact, so sites cannot share a population.")
        raise error.advise("Use ", BOTH, ".")
    if structure.correlated and len(members) < 2:
        raise PopfitError("There is only one population, so there is nothing to be correlated.", subject="correlated")
    if structure.correlated and structure.error == "observation":
        raise PopfitError("A curve has no good and bad years to be correlated.").advise("Use ", BOTH, ".")
    if structure.coupled and not structure.linear:
        _check_filter(structure)
    if structure.correlated and not counts.regular and "b" in structure.kinds and "b" not in structure.kind_of:
        raise PopfitError("At irregular times, correlated populations must share b.", code="irregular")
    if max(len(counts.sites) if structure.correlated else 0, *map(len, members.values())) > MOST_TOGETHER:
        message = f"At most {MOST_TOGETHER} sites can be correlated or share a population."
        raise DataError(message, code="too_many_sites").advise("For a monitoring scheme, use yearly_index.")
    for label, sites in members.items() if structure.groups else ():
        if len({structure.groups[site] for site in sites}) > 1:
            raise DataError(f'The sites of the population "{label}" are in different groups.', subject="group")
    if len(set(structure.groups)) == 1:
        raise DataError(f'Every site is in the group "{structure.groups[0]}".', subject="group")


def _check_filter(structure: Structure) -> None:
    counts, law, option = structure.counts, structure.law, "correlated" if structure.correlated else "populations"
    if not structure.positive_lognormal:
        zeros = np.unique(counts.site[counts.counts == 0])
        why = f"there are zeros at {counts.names(zeros)}" if len(zeros) else f"these are {structure.distribution}"
        message = f"{option} needs positive lognormal counts, and {why}."
    elif law.extras:
        message = f"{option} needs a law whose growth depends on the present size alone, unlike {law.name}."
    elif structure.correlated and len(structure.members) > MOST_NONLINEAR:
        message = (
            f"Under the {law.name} law at most {MOST_NONLINEAR} populations can be correlated; gompertz takes more."
        )
    else:
        return
    raise PopfitError(message, code="not_supported", subject=option)


def _check_sizes(structure: Structure) -> None:
    """Each site's level takes one count, and each parameter that no other population has takes another."""
    counts, sizes = structure.counts, np.diff(structure.counts.starts)
    kinds = [kind for kind in structure.kinds if kind != "N0"]
    of_site = [{structure.name(kind, site) for kind in kinds} - structure.fix.keys() for site in range(len(sizes))]
    held = {label: set().union(*(of_site[site] for site in sites)) for label, sites in structure.members.items()}
    uses, short = Counter(name for names in held.values() for name in names), []
    for label, sites in structure.members.items():
        if sum(sizes[sites]) - len(sites) < sum(uses[name] == 1 for name in held[label]):
            short += sites
    if "tau2" in kinds and "tau2" not in structure.kind_of and not structure.groups:
        short += np.flatnonzero(sizes < 3).tolist()
    if short or sizes.sum() - len(sizes) < max(len(uses), 2):
        where = f"at {counts.names(sorted(set(short)))} for the parameters that are not shared" if short else "in all"
        error = DataError(f"There are too few counts {where}.", code="too_few_counts")
        raise error.advise("Share more with ", Remedy("shared"), ", or leave out the sites with the fewest.")
