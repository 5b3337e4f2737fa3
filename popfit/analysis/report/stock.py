"""The sections of the report on a fishery."""

from popfit.analysis.report.blocks import Picture, Section, picture
from popfit.analysis.stock import StockAnalysis
from popfit.fishery.options import MODELS
from popfit.results import Exhibit, exhibit
from popfit.wording import figure, span

_CAPTIONS = {
    "fit": "The index and the fitted stock.",
    "biomass": "The estimated biomass.",
    "production": "What the stock adds each year at each size; the top of the curve is the MSY.",
    "effort": "Catch against effort, with the yield that a stock at rest would give.",
    "residuals": "Runs on one side of zero mean that something is missing.",
    "retrospective": "The fit again without its last years. The lines should agree.",
    "hindcast": "Each of the last years, predicted from those before it.",
    "b_ratio": "Below 1, the stock is overfished.",
    "f_ratio": "Above 1, there is overfishing.",
    "kobe": "The stock's path through the four quadrants.",
    "projection": "The stock under each constant catch.",
    "chances": "The chance of a healthy stock under each.",
}
_MEANINGS = {
    "msy": "maximum sustainable yield",
    "b_msy": "biomass that gives it",
    "f_msy": "share of the biomass that it takes",
    "effort_msy": "effort that takes it",
    "b_ratio": "last biomass over b_msy",
    "f_ratio": "last fishing pressure over f_msy",
    "r": "growth rate",
    "K": "unfished biomass",
    "p": "shape of the production curve",
    "depletion": "first biomass over K",
    "q": "catchability",
    "sigma2": "process variance",
    "tau2": "observation variance",
}


def sections(analysis: StockAnalysis) -> list[Section]:
    exhibits, findings, stock = analysis._exhibits(), analysis.findings, analysis.fit

    def pictures(*kinds: str) -> list[Picture]:
        return [picture(analysis.plot, kind, _CAPTIONS[kind]) for kind in kinds if kind in analysis._drawings()]

    def tables(name: str) -> list[Exhibit]:
        return [exhibits[name]] if name in exhibits else []

    found = [Section("Data and fit", analysis._footer(), pictures("fit", "biomass"), [_explained(exhibits["fit"])])]
    if analysis.ranking is not None:
        text = [f"The findings are those of the {MODELS[stock.model]} model.", *map(str, analysis.ranking.notes)]
        found.append(Section("Ranking of models", text, [], [_with_msy(analysis, exhibits["ranking"])]))
    if stock.has_msy:
        found.append(Section("Production and yield", [findings["yield"]], pictures("production", "effort")))
    diagnostics = pictures("residuals", "retrospective", "hindcast")
    found.append(Section("Diagnostics", [findings["checks"]], diagnostics, tables("checks")))
    status = [exhibit(analysis.status)] if analysis.status and stock.determined else []
    years = [_by_year(analysis)] if stock.has_msy else []
    found.append(Section("Stock status", [findings["status"]], pictures("b_ratio", "f_ratio", "kobe"), status, years))
    projected = pictures("projection", "chances")
    return [*found, Section("Projections", [findings["outlook"]], projected, tables("projection"))]


def _explained(estimates: Exhibit) -> Exhibit:
    header, *rows = estimates.rows
    rows = [[*row, _MEANINGS.get(row[0]) or _MEANINGS.get(row[0].split("_")[0], "")] for row in rows]
    return Exhibit(estimates.title, [[*header, "meaning"], *rows], estimates.align + "<")


def _with_msy(analysis: StockAnalysis, ranking: Exhibit) -> Exhibit:
    yields = [
        figure(fit.derived["msy"]) if fit.determined else "undetermined" for fit in analysis.ranking.fits.values()
    ]
    rows = [[*row, msy] for row, msy in zip(ranking.rows, ["MSY", *yields], strict=True)]
    return Exhibit(ranking.title, rows, ranking.align + ">")


def _by_year(analysis: StockAnalysis) -> Exhibit:
    records, names = analysis.fit.records, {"biomass": "biomass", "b_ratio": "B/B_msy", "f_ratio": "F/F_msy"}
    rows = [[records.axis.name, "catch", *(cell for label in names.values() for cell in (label, "95% interval"))]]
    for position, (_, row) in enumerate(analysis.fit.trajectory().iterrows()):
        pairs = ((figure(row[name]), span(row[f"{name}_lower"], row[f"{name}_upper"])) for name in names)
        rows.append([records.text(position), figure(row["catch"]), *(cell for pair in pairs for cell in pair)])
    return Exhibit("The stock by year", rows, "<>" + "><" * len(names))
