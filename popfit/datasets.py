"""The published series that come with popfit, each with its provenance and caveats."""

import tomllib
from functools import cache
from pathlib import Path

import pandas as pd

from popfit.errors import DataError, unknown

__all__ = ["catalog", "load", "names"]

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds the data inside the package; a checkout holds them beside it.
_FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


@cache
def _provenance() -> dict[str, dict[str, str]]:
    return tomllib.loads((_FOLDER / "provenance.toml").read_text(encoding="utf-8"))


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_provenance())


def load(name: str) -> pd.DataFrame:
    """A bundled series. Its `.attrs` hold `name`, `title`, `kind`, `units`, `source` and `caveat`.

    >>> load("grizzly").attrs["kind"]
    'census'
    """
    if name not in names():
        raise DataError(unknown("dataset", name, names()))
    table = pd.read_csv(_FOLDER / f"{name}.csv")
    if name == "anchovy":
        table["effort"] = table["catch"] / table["biomass"]
    table.attrs = {"name": name, **_provenance()[name]}
    return table


def catalog() -> pd.DataFrame:
    """A row per bundled series, indexed by name: title, kind, first and last time, rows, units, source, caveat."""
    rows = []
    for name in names():
        table = load(name)
        times = table.iloc[:, 0]
        rows.append({**table.attrs, "first": times.min(), "last": times.max(), "rows": len(table)})
    return pd.DataFrame(rows).set_index("name")[["title", "kind", "first", "last", "rows", "units", "source", "caveat"]]
