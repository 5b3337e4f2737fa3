"""`popfit risk`."""

import json
import textwrap
from functools import partial
from typing import Annotated, Any

import typer

import popfit
from popfit.cli import values
from popfit.cli.census import one_census
from popfit.cli.options import Horizons, Json, Keywords, Laws, Seed, Source, Threshold, given, load
from popfit.cli.terminal import say_reading, show_text
from popfit.storage import plain
from popfit.wording import chance_span, figure, listing, percent
from popfit.wording import columns as as_columns

_ahead = partial(typer.Option, metavar="N", show_default=False)
_AT_THE_ESTIMATES = (
    "Each chance is that at the estimates, and only its interval allows for their uncertainty. For the mean over "
    "plausible parameters, add --law exponential."
)


@one_census
def risk(
    source: Source,
    *,
    threshold: Threshold = None,
    horizons: Horizons = None,
    laws: Laws = None,
    future_removals: Annotated[float | None, _ahead(help="The take in each step; the recent take by default.")] = None,
    future_releases: Annotated[float | None, _ahead(help="The number released in each step, likewise.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
    columns: Keywords,
    series: Keywords,
    model: Keywords,
    reader: Keywords,
) -> None:
    """Give the chance of falling to a threshold.

    By default this is the diffusion model, a random walk with drift. With --law, an option of the model, or zeros among
    the counts, it is simulated from that law (exponential unless named), or from several by their weights.
    """
    from popfit.analysis import looking_ahead
    from popfit.census.model.options import interpret
    from popfit.census.result import sized_census
    from popfit.inference.result import model_of
    from popfit.results import summary_for
    from popfit.viability.takes import recent_levels

    census, _ = interpret(load(source, reader), columns | series | model)
    say_reading(census.reading)
    coming = given(removals=future_removals, releases=future_releases)
    result = _model(census, values.items(laws) or ["exponential"] * bool(coming), model)
    stated, lead = values.number_or_text(threshold), getattr(result, "best", result)
    census = sized_census(lead) if isinstance(lead, popfit.Fit) else census
    size = looking_ahead.usual_threshold(census) if stated is None else looking_ahead.stated_threshold(census, stated)
    if census.managed:
        coming = recent_levels(model_of(lead).takes) | coming
    ahead = sorted(set(values.numbers("--horizons", horizons) or looking_ahead.usual_horizons(census)))
    table = result.extinction(size, ahead, seed=seed, **coming)
    times = result.time_to_extinction(size).to_dict() if hasattr(result, "time_to_extinction") else None
    if as_json:
        found = {
            "threshold": size,
            "seed": seed,
            "future": coming,
            "extinction": table.reset_index().to_dict("records"),
        }
        found["probability_is"] = "at the estimates" if times else "the mean over plausible parameters"
        print(json.dumps(json.loads(result.to_json()) | plain(found | {"time_to_extinction": times})))
        return
    rows = [
        [looking_ahead.within(census, horizon), percent(chance), chance_span(lower, upper)]
        for horizon, chance, lower, upper in table.itertuples()
    ]
    if times:
        closing = [_AT_THE_ESTIMATES, _timing(times, census.axis.unit)]
    else:
        closing = [f"Each chance is the mean over plausible parameters. It carries {listing(table.attrs['includes'])}."]
    closing += [f"It assumes {name} of {figure(amount)} in each step." for name, amount in coming.items()]
    closing += [looking_ahead.been_there(census, size).strip(), looking_ahead.beyond_reach(census, table.index)]
    lines = [
        f"Chance of falling to {looking_ahead.threshold_words(census, size)}",
        as_columns([["", "chance", "95% interval"], *rows], "<><"),
        *(textwrap.fill(line, 100, break_on_hyphens=False) for line in closing if line),
    ]
    show_text("\n".join([*lines, "", summary_for("command", result)]))


def _model(census: Any, laws: list[str], options: Keywords) -> Any:
    if len(laws) > 1:
        return popfit.compare(census, laws, **options)
    seen = census.counts[(census.counts > 0).argmax() :]
    if laws or options.keys() - {"exclude"} or census.by_count or census.by_step or not seen.all():
        return popfit.fit(census, laws[0] if laws else "exponential", **options)
    return popfit.diffusion(census, **options)


def _timing(times: dict[str, float], unit: str) -> str:
    share = "all" if times["probability"] == 1 else f"{percent(times['probability'])} of"
    return (
        f"If the estimates are exact, {share} paths get there, after a median of {figure(times['median'])} {unit}s "
        f"(mean {figure(times['mean'])})."
    )
