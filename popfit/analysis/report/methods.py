"""What was done, as a paragraph for a paper."""

from collections.abc import Iterator

from popfit.analysis import outlook
from popfit.analysis.census import CensusAnalysis
from popfit.analysis.phrases import law_name
from popfit.analysis.stock import StockAnalysis
from popfit.census.notes import DISTRIBUTIONS
from popfit.census.result import Fit
from popfit.fishery import options as stock_options
from popfit.inference.ranking import LABELS
from popfit.wording import figure, listing

_NOISE = {
    "process": "{} process noise and counts taken as exact",
    "observation": "{} observation error around a deterministic path",
    "both": "lognormal process noise and {} observation error (a state-space model)",
}
_TREATMENTS = ("gaps", "zeros", "replicates", "excluded", "conditioned", "irregular", "covariates")


def of_census(analysis: CensusAnalysis) -> str:
    return " ".join([*_fitting(analysis), *_testing(analysis), *_projecting(analysis), _software(analysis)])


def _noise(fit: Fit) -> str:
    return _NOISE[fit.error].format(DISTRIBUTIONS[fit.distribution])


def _settled(fix: dict[str, float], bounds: dict[str, tuple[float, float]]) -> Iterator[str]:
    if fix:
        yield f"We fixed {listing((f'{name} at {value:g}' for name, value in fix.items()), 20)}."
    if bounds:
        yield f"We kept {listing((f'{name} from {low:g} to {high:g}' for name, (low, high) in bounds.items()), 20)}."


def _fitting(analysis: CensusAnalysis) -> Iterator[str]:
    census, ranking = analysis.census, analysis.ranking
    fits = list(ranking.fits.values())
    names = sorted((law_name(fit).rpartition(" ")[0] for fit in fits), key=str.lower)
    ranked = f", and ranked them by {LABELS[ranking.criterion]}" * (len(fits) > 1)
    yield (
        f"We fitted the {listing(names, 30)} growth law{'s' * (len(fits) > 1)} to {len(census.counts):,} counts "
        f"({census.axis.text(census.times[0])} to {census.axis.text(census.times[-1])}) by maximum likelihood, with "
        f"{_noise(ranking.best)}{ranked}."
    )
    options = ranking.best._options
    extras = {"red (first-order autoregressive)": options.noise == "red", "partly demographic": options.demographic}
    if kinds := [kind for kind, holds in extras.items() if holds]:
        yield f"Process noise was {listing(kinds)}."
    yield from _settled(
        {name: value for fit in fits for name, value in fit._options.fix.items()},
        {name: pair for fit in fits for name, pair in fit._options.bounds.items()},
    )
    yield from (note.message for note in ranking.best.notes if note.code in _TREATMENTS)
    if analysis.curve:
        yield f"As the counts rise smoothly, we also fitted a logistic curve with {_noise(analysis.curve)}."
    yield f"The trend is the growth rate of the exponential law with {_noise(analysis.trend)}."
    if analysis.fit.confint().notna().any(axis=None):
        yield "Intervals for parameters are 95% profile-likelihood intervals, calibrated by simulation."


def _testing(analysis: CensusAnalysis) -> Iterator[str]:
    if test := analysis.regulation:
        yield (
            "We tested for density dependence by a parametric-bootstrap likelihood-ratio test (Dennis & Taper 1994) of "
            f"the {law_name(test.fit)} against exponential growth, with {test.n_boot:,} simulated series."
        )
    if rough := analysis._parts.get("rough_regulation"):
        yield f"We repeated it with a state-space Gompertz model, to allow for counting error ({rough.n_boot} series)."


def _projecting(analysis: CensusAnalysis) -> Iterator[str]:
    if analysis.forecast is None:
        return
    averaged = analysis._futures()[0] is analysis.ranking
    model = "all the laws in proportion to their Akaike weights" if averaged else "the exponential law"
    yield (
        f"Forecasts were simulated from {model}, with parameters drawn in proportion to their likelihood under vague "
        "priors, which offset its bias towards strong regulation."
    )
    if analysis.risk is not None and analysis.threshold is not None:
        yield (
            "Quasi-extinction risk is the share of such simulations that fall to "
            f"{outlook.threshold_words(analysis.census, analysis.threshold)}, and its interval is the central 95% of "
            "that share among parameter sets."
        )


def of_stock(analysis: StockAnalysis) -> str:
    stock = analysis.fit
    records, options = stock.records, stock.options
    noise = {
        "process": "lognormal process noise and the index taken as exact",
        "observation": "lognormal observation error around a deterministic biomass path",
        "both": "lognormal process noise and observation error (a state-space model, by the Laplace approximation)",
    }[stock.error]
    indices = listing((f'"{index.label}"' for index in records.indices), 20)
    sentences = [
        f"We fitted a {stock_options.MODELS[stock.model]} surplus-production model to the catches of {records.period} "
        f"and to {indices}, by {'penalised' if options.priors else 'maximum'} likelihood, with {noise}.",
        *_stock_assumptions(analysis),
        "Intervals are 95% profile-likelihood intervals. The stock is called overfished when its biomass is below "
        "B_msy, and subject to overfishing when catch over biomass is above F_msy.",
    ]
    if analysis.ranking is not None:
        sentences.append("The Schaefer, Fox and Pella-Tomlinson models were compared by their information criteria.")
    if analysis.checks is not None:
        sentences.append(
            "We checked the fit by runs and autocorrelation tests of its residuals, and by a retrospective analysis "
            f"(Mohn's rho) and hindcast (MASE) over {len(analysis.checks.peels)} peels."
        )
    if analysis.projection is not None:
        settings = analysis.projection.settings
        sentences.append(
            f"Chances of stock status, and projections {settings['steps']} steps ahead under constant catches, come "
            f"from {settings['n']:,} parameter sets drawn in proportion to their likelihood and priors."
        )
    return " ".join([*sentences, _software(analysis)])


def _stock_assumptions(analysis: StockAnalysis) -> Iterator[str]:
    options = analysis.fit.options
    if options.error != "process" and options.depletion is not None:
        yield f"The stock was taken to start at {options.depletion:.0%} of its unfished biomass."
    if options.priors:
        priors = (f"{name} (median {figure(mid)}, log sd {figure(sd)})" for name, (mid, sd) in options.priors.items())
        yield f"Lognormal priors were placed on {listing(priors, 20)}."
    yield from _settled(options.fix, options.bounds)


def _software(analysis: CensusAnalysis | StockAnalysis) -> str:
    return f"The analysis used popfit {analysis._origin.version}, with random seed {analysis.seed}."
