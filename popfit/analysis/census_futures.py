"""The forecast and the risk of an analysis: by the outlook, or by the laws that the user asked for."""

from collections.abc import Mapping
from typing import Any

from popfit.analysis import looking_ahead
from popfit.analysis.census import CensusEvidence
from popfit.analysis.evidence import attempt
from popfit.analysis.phrases import NOT_A_CENSUS, law_name
from popfit.census.counts.record import Census
from popfit.census.model.options import Options
from popfit.errors import DataError
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.viability.outlook import Outlook, outlook

# With these the user has said what moves the population, which the outlook would not heed.
_OF_A_LAW = ("covariates", "lag", "demographic", "noise", "baseline", "detection_limit", "exclude")


def wants_a_law(laws: Any, options: Options, given: Mapping[str, Any]) -> bool:
    held = set(options.named) - {"q"} or "q" in options.priors or "q" in options.bounds
    return bool(laws is not None or held or options.error == "observation" or given.keys() & _OF_A_LAW)


def make_outlook(census: Census, options: Options, seed: int) -> Outlook:
    return outlook(census, seed=seed, fix={"q": options.fix["q"]} if "q" in options.fix else None)


def _unfit(evidence: CensusEvidence) -> Note | None:
    """Why nothing can be said of the future, if it cannot."""
    if doubt := next((note for note in evidence.note() if note.code in NOT_A_CENSUS), None):
        return Note(doubt.code, "The caution above says why.")
    if evidence.poor and not evidence.outlook:
        return Note("poor_fit", f"It would rest on the {law_name(evidence.poor)}, which fits poorly.")
    return None


def look_ahead(evidence: CensusEvidence, stated: Any, horizons: list[float]) -> dict[str, Any]:
    """The forecast and the risk, the risk under a rival law, and both if takes and releases stop. What cannot be given
    is added to `evidence.unanswered`."""
    census, seed, unanswered = evidence.projected, evidence.seed, evidence.unanswered
    steps, (model, *rivals) = looking_ahead.forecast_steps(evidence.census), evidence.futures()
    threshold = None if stated is None else looking_ahead.stated_threshold(census, stated)
    going_on = evidence.scenario(max([steps, *(horizon / census.step for horizon in horizons)]))

    def forecast(scenario: dict[str, Any]) -> dict[str, list[Any]]:
        if unfit := _unfit(evidence):
            raise DataError(unfit.message, code=unfit.code)
        return model.forecast(steps, seed=seed, **scenario).to_dict("list")

    def risk(model: Any, scenario: dict[str, Any]) -> dict[str, list[Any]]:
        if evidence.trend.error == "observation" and not evidence.outlook:
            refusal = DataError("One smooth curve has no bad years, and so no risk.")
            raise refusal if census.counts.min() < 0 else refusal.advise("Use ", Remedy("error", "auto"), ' or "both".')
        return model.extinction(threshold, horizons, seed=seed, **scenario).reset_index().to_dict("list")

    facts: dict[str, Any] = {"forecast": attempt(unanswered, "forecast", lambda: forecast(going_on))}
    if facts["forecast"] is None:
        why = unanswered["forecast"]  # whose advice is for a fit, and not for an analysis
        unanswered["risk"] = unanswered["forecast"] = Note(why.code, why.worded("manager"))
    elif evidence.outlook:
        facts["chance_of_fall"] = float((evidence.outlook.changes(steps) < 0).mean())
    threshold = threshold or attempt(unanswered, "risk", lambda: looking_ahead.usual_threshold(census))
    facts["risk"] = None if "risk" in unanswered else attempt(unanswered, "risk", lambda: risk(model, going_on))
    facts["rival_risk"] = attempt({}, "", lambda: risk(rivals[0], going_on)) if facts["risk"] and rivals else None
    if census.managed:
        stopped = {name: value for name, value in going_on.items() if name == "covariates"}
        stopped |= dict.fromkeys(census.by_step.keys() - {"covariates"}, 0) if evidence.outlook else {}
        facts["forecast_if_stopped"] = facts["forecast"] and forecast(stopped)
        facts["risk_if_stopped"] = facts["risk"] and risk(model, stopped)
    return facts | {"threshold": threshold}
