"""Fitting the equilibrium yield curve to a table of catch and effort."""

import math
from typing import Any, Unpack

import numpy as np

from popfit.engine.native import Floats
from popfit.errors import DataError, PopfitError, check_choice
from popfit.fishery.intake import catch_per_effort, check_positive
from popfit.fishery.options import SHAPES
from popfit.fishery.plausibility import towering_catch, unused_removals
from popfit.fishery.sheet import Sheet, check_catches, read_sheet
from popfit.fishery.yield_fit import EquilibriumFit, in_units, scaled
from popfit.interface import public
from popfit.notes import Note
from popfit.options import CatchOptions
from popfit.remedies import Remedy
from popfit.wording import figure

_WARNING = Note(
    "equilibrium",
    "This assumes a stock always at rest with its fishery, so it counts the fishing down of the stock as yield that "
    "could go on. It usually overstates MSY, at times threefold: set no quota on it",
).advise(", and use ", Remedy(function="fishery.fit"), ".")


@public
def equilibrium(
    data: Any, model: str = "schaefer", *, regress: str = "catch", **options: Unpack[CatchOptions]
) -> EquilibriumFit:
    """Fit the yield curve of a stock taken to be always in equilibrium. It usually overstates MSY: prefer `fit`.

    At the effort E, catch per effort is a - b E (Schaefer) or exp(a - b E) (Fox). MSY is then a^2/4b or exp(a - 1)/b.
    The fit takes one column of effort, index or biomass; given either of the last two, effort is catch over it.

    Parameters
    ----------
    data : table, path or str
        A row for each year: a table, a file, or the name of a bundled series.
    model : {"schaefer", "fox"}, default "schaefer"
        The shape of the curve.
    regress : {"catch", "cpue"}, default "catch"
        "catch" fits the curve to the catches. "cpue" regresses catch per effort (its logarithm, for Fox) on effort.
    **options

    Returns
    -------
    EquilibriumFit
        a and b, with `msy` and `effort_msy`.

    Examples
    --------
    >>> round(popfit.fishery.equilibrium("albacore").derived["msy"])
    33
    """
    if model == "pella_tomlinson":
        error = PopfitError("An equilibrium fit cannot tell the curve's shape.", subject="model")
        raise error.advise(
            "Use ",
            Remedy("model", "schaefer"),
            " or ",
            Remedy("model", "fox"),
            ", or ",
            Remedy(function="fishery.fit"),
            ".",
        )
    check_choice("model", model, SHAPES)
    check_choice("regression", regress, ("catch", "cpue"))
    given = {role: options.get(role) for role in ("effort", "index", "biomass")}
    sheet = read_sheet(data, options.get("series"), options.get("time"), options.get("catch"), given)
    efforts, removed, name = _effort(sheet)
    usable = (efforts > 0) & ((removed > 0) | ((model, regress) != ("fox", "cpue")))
    if len(np.unique(efforts[usable])) < 2 or np.ptp(efforts[usable]) < 1e-9 * efforts[usable].max():
        raise DataError("A yield curve needs years with at least two different efforts, and is rough with under ten.")
    if not removed[usable].any():
        raise DataError("The catches are all zero, so there is no yield to fit.")
    times, catches, spent = (tuple(values[usable].tolist()) for values in (sheet.times, removed, efforts))
    a, b = scaled(model, regress, spent, catches).solve()
    b = b if abs(b) > 1e-10 else 0.0  # a slope that is only rounding error must not become a vast MSY
    a, b = in_units(model, spent, catches, np.array([a, b]))
    names = {"catch": " + ".join(sheet.catches), "effort": name}
    fields = (model, regress, sheet.axis, times, catches, spent, names, {"a": float(a), "b": float(b)})
    notes = [_WARNING, *_curve_notes(EquilibriumFit(*fields)), *sheet.notes]
    notes += [*towering_catch(sheet), *unused_removals(sheet)]
    if not usable.all():
        notes.append(Note("gaps", f"Left out, with no usable catch per effort: {sheet.when(~usable)}."))
    return EquilibriumFit(*fields, tuple(notes), sheet.reading)


def _effort(sheet: Sheet) -> tuple[Floats, Floats, str]:
    """The effort that would take all removals, those removals, and the effort's name."""
    if len(sheet.measures) > 1:
        raise PopfitError("An equilibrium fit takes one column of effort, index or biomass.")
    check_catches(sheet)
    (role, name, values), removed = sheet.measures[0], np.sum(list(sheet.catches.values()), axis=0)
    if role != "effort":
        check_positive(sheet, name, values)
        return removed / values, removed, f"catch / {name}"
    rate = catch_per_effort(sheet, name, values)
    if len(sheet.catches) > 1:
        values = removed / np.where(rate > 0, rate, np.nan)
    return values, removed, name


def _curve_notes(fit: EquilibriumFit) -> list[Note]:
    best, upper = fit.derived["effort_msy"], fit.confint().loc["msy", "upper"]
    notes = []
    if math.isnan(best):
        message = "Catch per effort does not fall with effort (b is not positive), so there is no MSY to report."
        notes.append(Note("not_identifiable", f"{message} A wider range of efforts would settle it.", "b"))
    elif math.isinf(upper):
        message = "b is not determined: catch per effort may not fall with effort at all, so MSY has no upper limit."
        notes.append(Note("not_identifiable", f"{message} A wider range of efforts would settle it.", "b"))
    if best > max(fit.effort):
        message = f"The peak lies at an effort of {figure(best)}, beyond the greatest seen, {figure(max(fit.effort))}."
        notes.append(Note("extrapolated", message))
    if fit.n_obs < 3:
        notes.append(Note("few_data", "Two years fix the curve exactly, and leave nothing for an interval."))
    return notes
