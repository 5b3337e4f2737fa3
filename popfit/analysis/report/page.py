"""Put an analysis's sections into the page."""

from importlib import metadata, resources
from platform import python_version

import jinja2

from popfit.analysis.census import CensusEvidence
from popfit.analysis.evidence import Evidence
from popfit.analysis.report import census, methods, stock
from popfit.analysis.stock import StockEvidence
from popfit.reading import describe
from popfit.results import Exhibit
from popfit.wording import only_if

MOST_ROWS = 2000  # of data, printed in the page
PROSE = 26  # characters in a cell


def render(evidence: Evidence) -> str:
    if isinstance(evidence, CensusEvidence):
        sections, paragraph, axis = census.sections(evidence), methods.of_census(evidence), evidence.census.axis
    else:
        assert isinstance(evidence, StockEvidence)
        sections, paragraph, axis = stock.sections(evidence), methods.of_stock(evidence), evidence.fit.records.axis
    numbers = evidence.numbers()
    rows = [
        [axis.text(time), *("" if value != value else f"{value:,.10g}" for value in values)]
        for time, *values in numbers.head(MOST_ROWS).to_numpy().tolist()
    ]
    title = "The data as fitted" + only_if(len(numbers) > MOST_ROWS, f" (the first {MOST_ROWS:,} rows)")
    return _template().render(
        title=evidence.title(),
        findings=evidence.findings,
        notes=evidence.shown_notes(),
        sections=sections,
        methods=paragraph,
        origin=evidence.origin,
        reading=describe(evidence.reading),
        checksum=evidence.checksum,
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
    texts = ["words" if length > PROSE else "short" for length in longest]
    return ["number" if side == ">" else text for side, text in zip(exhibit.align, texts, strict=True)]


def _libraries() -> str:
    versions = [f"{name} {metadata.version(name)}" for name in ("numpy", "pandas", "scipy", "numba")]
    return ", ".join([f"Python {python_version()}", *versions])
