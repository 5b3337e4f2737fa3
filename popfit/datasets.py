"""The published series that come with popfit, each with its provenance and caveats."""

import tomllib
from functools import cache
from pathlib import Path

import pandas as pd

from popfit.errors import DataError, unknown
from popfit.interface import public

__all__ = ["catalog", "load", "names"]

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds the data inside the package; a checkout holds them beside it.
_FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


@cache
def _provenance() -> dict[str, dict[str, str]]:
    return tomllib.loads((_FOLDER / "provenance.toml").read_text(encoding="utf-8"))


@public
def names() -> list[str]:
    """The names of the bundled series.

    Returns
    -------
    list of str
        Those that `load` takes.
    """
    return list(_provenance())


@public
def load(name: str) -> pd.DataFrame:
    """A bundled series.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    pandas.DataFrame
        Its `.attrs` hold `name`, `title`, `kind`, `units`, `source` and `caveat`.

    Examples
    --------
    >>> popfit.datasets.load("grizzly").attrs["kind"]
    'census'
    """
    if name not in names():
        raise DataError(unknown("dataset", name, names()))
    table = pd.read_csv(_FOLDER / f"{name}.csv")
    if name == "anchovy":
        table["effort"] = table["catch"] / table["biomass"]
    table.attrs = {"name": name, **_provenance()[name]}
    return table


@public
def catalog() -> pd.DataFrame:
    """What each bundled series is, and where it comes from.

    Returns
    -------
    pandas.DataFrame
        Indexed by name: `title`, `kind`, `first` and `last` time, `rows`, `units`, `source`, `caveat`.
    """
    rows = []
    for name in names():
        table = load(name)
        times = table.iloc[:, 0]
        rows.append({**table.attrs, "first": times.min(), "last": times.max(), "rows": len(table)})
    return pd.DataFrame(rows).set_index("name")[["title", "kind", "first", "last", "rows", "units", "source", "caveat"]]
