"""Put an analysis's sections into the page."""

from importlib import metadata, resources
from platform import python_version

import jinja2

from popfit.analysis.census import CensusAnalysis
from popfit.analysis.report import census, methods, stock
from popfit.analysis.result import Analysis
from popfit.analysis.stock import StockAnalysis
from popfit.reading import describe
from popfit.results import Exhibit

MOST_ROWS = 2000  # of data, printed in the page
PROSE = 26  # characters in a cell


def render(analysis: Analysis) -> str:
    if isinstance(analysis, CensusAnalysis):
        sections, paragraph, axis = census.sections(analysis), methods.of_census(analysis), analysis.census.axis
    else:
        assert isinstance(analysis, StockAnalysis)
        sections, paragraph, axis = stock.sections(analysis), methods.of_stock(analysis), analysis.fit.records.axis
    numbers = analysis._numbers()
    rows = [
        [axis.text(time), *("" if value != value else f"{value:,.10g}" for value in values)]
        for time, *values in numbers.head(MOST_ROWS).to_numpy().tolist()
    ]
    title = "The data as fitted" + f" (the first {MOST_ROWS:,} rows)" * (len(numbers) > MOST_ROWS)
    return _template().render(
        title=analysis._title(),
        findings=analysis.findings,
        notes=analysis._shown_notes(),
        sections=sections,
        methods=paragraph,
        origin=analysis._origin,
        reading=describe(analysis._reading),
        checksum=analysis.checksum,
        libraries=_libraries(),
        data=Exhibit(title, [list(map(str, numbers.columns)), *rows], "<" + ">" * (numbers.shape[1] - 1)),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    folder = resources.files(__package__)
    style = (folder / "page.css").read_text(encoding="utf-8")
    page = (folder / "page.html").read_text(encoding="utf-8")
    return environment.from_string(page, {"style": style, "column_kinds": _column_kinds})


def _column_kinds(exhibit: Exhibit) -> list[str]:
    """For each column, its class in the style sheet: only "words" may wrap on a wide page."""
    longest = (max(map(len, column)) for column in zip(*exhibit.rows, strict=True))
    return [
        "number" if side == ">" else "words" if length > PROSE else "short"
        for side, length in zip(exhibit.align, longest, strict=True)
    ]


def _libraries() -> str:
    versions = [f"{name} {metadata.version(name)}" for name in ("numpy", "pandas", "scipy", "numba")]
    return ", ".join([f"Python {python_version()}", *versions])
