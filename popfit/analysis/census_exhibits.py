"""The tables behind the findings for a census."""

from typing import TYPE_CHECKING

from popfit.analysis import looking_ahead
from popfit.analysis.managed_findings import management
from popfit.analysis.phrases import counted
from popfit.analysis.sites import site_table
from popfit.census.model.quantities import meanings_of
from popfit.census.result import Fit
from popfit.inference.model import ERRORS
from popfit.inference.result import model_of, parameter_intervals
from popfit.results import Exhibit, exhibit, title_of
from popfit.wording import figure, span

if TYPE_CHECKING:
    from popfit.analysis.census import CensusEvidence


def exhibits(evidence: "CensusEvidence") -> dict[str, Exhibit]:
    found = {"sites": site_table(evidence.index)} if evidence.index else {}
    if evidence.ranked:
        found["ranking"] = exhibit(evidence.ranking)
    if evidence.regulation:
        found["regulation"] = _tests(evidence)
    if evidence.risk is not None and evidence.threshold is not None:
        found["risk"] = _risks(evidence, evidence.threshold)
    if evidence.sustainable_take:
        found["take"] = exhibit(evidence.sustainable_take)
    if "red_list" in evidence.parts:
        found["red_list"] = exhibit(evidence.parts["red_list"])
    return found if evidence.poor is evidence.fit else found | {"fit": estimates(evidence.fit)}


def estimates(fit: Fit, derived: bool = False) -> Exhibit:
    """The parameters and, if asked, the derived quantities, each with its meaning."""
    meanings = meanings_of(fit.definition) | {
        parameter.name: parameter.meaning for parameter in model_of(fit).parameters
    }
    values = fit.params.to_dict() | fit.derived.to_dict()
    rows = [
        [
            name,
            figure(values[name]),
            "fixed" if name in model_of(fit).options.fix else span(*ends),
            meanings.get(name, ""),
        ]
        for name, *ends in (fit.confint() if derived else parameter_intervals(fit)).itertuples()
    ]
    return Exhibit(title_of(fit), [["", "estimate", "95% interval", "meaning"], *rows], "<><<")


def _tests(evidence: "CensusEvidence") -> Exhibit:
    rows = [["", "likelihood ratio", "p-value", "simulations"]]
    for test in filter(None, (evidence.regulation, evidence.parts.get("rough_regulation"))):
        name = f"{test.fit.law}, {ERRORS[test.fit.error]}"
        rows.append([name, figure(test.statistic), f"{test.p_value:.3f}", f"{test.n_boot:,}"])
    return Exhibit("Density dependence, tested against exponential growth", rows, "<>>>")


def _risks(evidence: "CensusEvidence", threshold: float) -> Exhibit:
    tables = [table for table in map(evidence.risk_table, ("risk", "rival_risk")) if table is not None]
    rows = [["within", *map(evidence.future_name, evidence.futures()[: len(tables)])]]
    if (stopped := evidence.risk_table("risk_if_stopped")) is not None:
        tables.append(stopped)
        rows[0].append(f"if {management(evidence.census)} stop")
    for horizon in tables[0].index:
        rows.append(
            [looking_ahead.duration(evidence.census, horizon), *(looking_ahead.chance(t.loc[horizon]) for t in tables)]
        )
    title = f"Chance of falling to {counted(threshold)}: the mean over plausible models (95% interval)"
    return Exhibit(title, rows, "<" * len(rows[0]))
