"""The tables behind the findings for a census."""

from typing import TYPE_CHECKING

from popfit.analysis import outlook
from popfit.analysis.phrases import counted, parameter_intervals
from popfit.census.model.quantities import MEANINGS
from popfit.census.result import ERRORS, Fit
from popfit.results import Exhibit, exhibit
from popfit.wording import figure, span

if TYPE_CHECKING:
    from popfit.analysis.census import CensusAnalysis


def exhibits(analysis: "CensusAnalysis") -> dict[str, Exhibit]:
    found = {"ranking": exhibit(analysis.ranking)} if analysis._ranked else {}
    if analysis.regulation:
        found["regulation"] = _tests(analysis)
    if analysis.risk is not None and analysis.threshold is not None:
        found["risk"] = _risks(analysis, analysis.threshold)
    return found | {"fit": estimates(analysis.fit)}


def estimates(fit: Fit, derived: bool = False) -> Exhibit:
    """The parameters and, if asked, the derived quantities, each with its meaning."""
    meanings = MEANINGS | {parameter.name: parameter.meaning for parameter in fit._setup.slots}
    if fit.law == "exponential":
        meanings = {name: meaning.removesuffix(" at low density") for name, meaning in meanings.items()}
    values = fit.params.to_dict() | fit.derived.to_dict()
    rows = [
        [name, figure(values[name]), "fixed" if name in fit._options.fix else span(*ends), meanings.get(name, "")]
        for name, *ends in (fit.confint() if derived else parameter_intervals(fit)).itertuples()
    ]
    return Exhibit(fit._title(), [["", "estimate", "95% interval", "meaning"], *rows], "<><<")


def _tests(analysis: "CensusAnalysis") -> Exhibit:
    rows = [["", "likelihood ratio", "p-value", "simulations"]]
    for test in filter(None, (analysis.regulation, analysis._parts.get("rough_regulation"))):
        name = f"{test.fit.law}, {ERRORS[test.fit.error]}"
        rows.append([name, figure(test.statistic), f"{test.p_value:.3f}", f"{test.n_boot:,}"])
    return Exhibit("Density dependence, tested against exponential growth", rows, "<>>>")


def _risks(analysis: "CensusAnalysis", threshold: float) -> Exhibit:
    tables = [table for table in map(analysis._risk, ("risk", "rival_risk")) if table is not None]
    rows = [["within", *map(analysis._future_name, analysis._futures()[: len(tables)])]]
    for horizon in tables[0].index:
        rows.append([outlook.duration(analysis.census, horizon), *(outlook.chance(t.loc[horizon]) for t in tables)])
    title = f"Chance of falling to {counted(threshold)}: the mean over plausible parameters (95% interval)"
    return Exhibit(title, rows, "<" * len(rows[0]))
