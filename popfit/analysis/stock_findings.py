"""What the analysis of a fishery found, in a manager's words. No sentence claims more than the notes allow."""

from typing import TYPE_CHECKING

from popfit.fishery import StockFit
from popfit.fishery.futures import RECENT
from popfit.fishery.options import MODELS
from popfit.inference.notes import beyond_variances
from popfit.inference.result import model_of
from popfit.wording import figure, only_if, percent, span

if TYPE_CHECKING:
    from popfit.analysis.stock import StockEvidence

LIKELY = 0.6  # the chance of a healthy stock that a catch must give, to be singled out
DISAGREE = 1.15  # models whose MSY differs by more than this factor
_CONCERNS = {
    "catch_above_biomass": "a catch exceeds the biomass, which cannot be, and that may have inflated it greatly",
    "units": "some of the data may be in other units",
    "conflict": "the indices contradict each other",
    "assumed_start": "the data reject the assumed first biomass",
    "extrapolated": "the last years have no index",
    "approximate": "the likelihood is only rough here",
    "poor_fit": "the model fits the index poorly",
    "multiple_optima": "a quite different fit is nearly as good",
    "one_way_trip": "the index only ever falls, which says little about productivity",
    "few_data": "there are few data",
    "at_bound": "an estimate sits on its bound",
    "not_identifiable": "not every parameter is determined",
}
_FAILURES = {
    "determined": "the MSY is poorly determined",
    "contrast": "the index only falls",
    "assumed_start": "the data reject the assumed first biomass",
    "runs": "the residuals come in runs",
    "autocorrelation": "the residuals are autocorrelated",
    "mohns_rho": "past estimates shift as years are added",
    "failed_peels": "it cannot always be refitted without its last years",
    "hindcast_mase": 'it predicts no better than "no change"',
    "prior_sensitivity": "the answer depends on a prior",
}


def findings(evidence: "StockEvidence") -> dict[str, str]:
    stock, status = evidence.fit, evidence.status
    return {
        "yield": _yield(evidence),
        "status": stock.findings[1] if status is None or not stock.determined else status.text,
        "outlook": _outlook(evidence),
        "checks": _checks(evidence),
    }


def _yield(evidence: "StockEvidence") -> str:
    stock = evidence.fit
    words = stock.findings[0]
    if not stock.determined:
        return f"{words}{_without_process_noise(evidence)} The notes say what would settle it."
    codes = {note.code for note in beyond_variances(model_of(stock), stock.notes)}
    if concerns := [doubt for code, doubt in _CONCERNS.items() if code in codes]:
        words += f" Treat it with care: {'; '.join(concerns)}."
    if rivals := _rivals(evidence):
        words += f" It depends on the model: {'; '.join(rivals)}."
    return words


def _without_process_noise(evidence: "StockEvidence") -> str:
    simple = evidence.parts.get("simple_fit")
    if simple is None or not simple.determined:
        return ""
    return (
        f" A fit that takes the stock to follow the model exactly gives {figure(simple.derived['msy'])} "
        f"({span(*simple.confint().loc['msy'])}), but only by that assumption."
    )


def _rivals(evidence: "StockEvidence") -> list[str]:
    """The other fits that are as plausible and tell another story."""
    stock, ranking = evidence.fit, evidence.ranking
    others: dict[str, StockFit] = {}
    if ranking is not None:
        delta = ranking.table["delta"]
        as_good = delta.index[delta < delta.get(stock.model, 0.0) + 2]
        others = {MODELS[name]: ranking.fits[name] for name in as_good if name != stock.model}
    if "simple_fit" in evidence.parts:
        others["a fit with no process noise"] = evidence.parts["simple_fit"]
    said = []
    for name, other in others.items():
        if not other.determined:
            said.append(f"{name} does not determine it")
        elif not 1 / DISAGREE < other.derived["msy"] / stock.derived["msy"] < DISAGREE:
            said.append(f"{name} gives {figure(other.derived['msy'])}")
    return said


def _outlook(evidence: "StockEvidence") -> str:
    records = evidence.fit.records
    recent = records.catch[-RECENT:].mean()
    words = f"The last {RECENT} catches averaged {figure(recent)}."
    if evidence.projection is None:
        return f"{words} {evidence.unanswered['projection']}"
    if evidence.fit.determined:
        words = words.removesuffix(".") + f", which is {recent / evidence.fit.derived['msy']:.0%} of the MSY."
    else:
        words += " With the MSY so uncertain, projections are only a rough guide."
    catches, kobe = evidence.projection.settings["catch"], evidence.projection.kobe
    chances = dict(zip(catches, kobe.iloc[:, -1], strict=True))
    when = records.axis.text(records.times[-1] + records.step * kobe.shape[1])
    usual = min(catches, key=lambda catch: abs(catch - recent))
    words += (
        f" At {'that' if recent else 'no'} catch, the chance that in {when} the stock is neither overfished nor "
        f"subject to overfishing is {percent(chances[usual])}."
    )
    safe = [catch for catch, chance in chances.items() if chance >= LIKELY]
    if not safe and chances[0] < kobe.iloc[0, 0]:
        return (
            f"{words} But in this model the stock declines even with no catch ({percent(chances[0])}), so the "
            "projection reflects the model's noise more than the catch, and is no basis for a quota."
        )
    if not safe:
        return f"{words} Even with no catch it is only {percent(chances[0])}."
    if chances[usual] >= LIKELY:
        return words
    lower = f"a catch of {figure(max(safe))}" if max(safe) else "no catch"
    return f"{words} At {lower} it is {percent(chances[max(safe)])}."


def _checks(evidence: "StockEvidence") -> str:
    if evidence.checks is None:
        return f"None could be made. {evidence.unanswered['checks']}"
    table = evidence.checks.table
    failed, made = table[table["result"] == "fail"], int((table["result"] != "untested").sum())
    rest = only_if(made < len(table), f" Another {len(table) - made} could not be made.")
    if failed.empty:
        return f"The fit passes all {made} of the usual checks.{rest}"
    why = "; ".join(_FAILURES.get(check, check) for check in failed["check"].unique())
    return f"The fit fails {len(failed)} of {made} usual checks: {why}.{rest}"
