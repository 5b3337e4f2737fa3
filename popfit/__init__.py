"""Fit population models to census series: growth, carrying capacity, extinction risk and sustainable yield."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from popfit.errors import DataError, NotComparableError, PopfitError
from popfit.notes import Note
from popfit.remedies import Remedy
from popfit.version import __version__

if TYPE_CHECKING:
    from popfit import datasets as datasets
    from popfit.analysis import analyze as analyze
    from popfit.batch.many import fit_many as fit_many
    from popfit.census.comparison import compare as compare
    from popfit.census.fitting import fit as fit
    from popfit.census.regulation import density_dependence as density_dependence
    from popfit.laws.custom import custom_law as custom_law
    from popfit.reading import read as read
    from popfit.storage import from_json as from_json
    from popfit.viability.diffusion import diffusion as diffusion

# Each name is imported on first use, so that `popfit --help` never waits for pandas or numba.
_SUBPACKAGES = ("batch", "datasets", "fishery", "plots", "theory")
_HOMES = {
    "analyze": "popfit.analysis",
    "read": "popfit.reading",
    "fit": "popfit.census.fitting",
    "compare": "popfit.census.comparison",
    "density_dependence": "popfit.census.regulation",
    "fit_many": "popfit.batch.many",
    "custom_law": "popfit.laws.custom",
    "from_json": "popfit.storage",
    "diffusion": "popfit.viability.diffusion",
}

__all__ = ["DataError", "NotComparableError", "Note", "PopfitError", "Remedy", "__version__", *_SUBPACKAGES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"popfit.{name}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]
    raise AttributeError(f"module 'popfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
