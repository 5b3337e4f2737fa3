"""The analysis of a fishery."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popfit.analysis import stock_findings
from popfit.analysis.result import Analysis, Drawing
from popfit.fishery import Checks, Projection, Status, StockFit
from popfit.notes import Note
from popfit.results import Exhibit, exhibit


@dataclass(frozen=True, eq=False, repr=False)
class StockAnalysis(Analysis):
    """What `popfit.analyze` returns for a fishery."""

    _kind = "stock_analysis"

    @property
    def fit(self) -> StockFit:
        """The production model."""
        return self._parts["fit"]

    @property
    def status(self) -> Status | None:
        """The chance of each quadrant of the Kobe plot."""
        return self._parts.get("status")

    @property
    def checks(self) -> Checks | None:
        """The checks that reviewers ask for."""
        return self._parts.get("checks")

    @property
    def projection(self) -> Projection | None:
        """The stock under shares of the recent catch."""
        return self._parts.get("projection")

    @property
    def _reading(self) -> dict[str, Any] | None:
        return self.fit.records.reading

    def _numbers(self) -> pd.DataFrame:
        records = self.fit.records
        names = [records.axis.name, *records.catches, *(index.label for index in records.indices)]
        values = [records.times, *records.catches.values(), *(index.values for index in records.indices)]
        return pd.DataFrame(np.column_stack(values), columns=names)

    def _find(self) -> dict[str, str]:
        return stock_findings.findings(self)

    def _note(self) -> Iterator[Note]:
        yield from self.fit.notes
        for part in filter(None, (self.checks, self.projection)):
            for note in part.notes:
                if note.code == "failed_peel" and not self.fit.has_msy:
                    continue  # the fit to all the years has no MSY either, which is already said
                yield Note(note.code, note.message.replace("This carries", "The projection carries"))

    def _title(self) -> str:
        records = self.fit.records
        return self._heading(next(iter(records.catches))) + ("" if self._origin.about else f", {records.period}")

    def _footer(self) -> list[str]:
        units = self._origin.about.get("units")
        return [*([f"Units: {units}."] if units else []), *self.fit._footer()[len(self.fit.findings) :]]

    def _exhibits(self) -> dict[str, Exhibit]:
        names = ("fit", "ranking", "checks", "projection")
        return {name: exhibit(self._parts[name]) for name in names if name in self._parts}

    def _drawings(self) -> dict[str, Drawing]:
        known = ("biomass", "b_ratio", "f_ratio", "kobe", "production", "effort") if self.fit.has_msy else ()
        kinds = (
            (self.fit, ("fit", "residuals", *known)),
            (self.checks, ("retrospective", "hindcast") if self.fit.has_msy else ("hindcast",)),
            (self.projection, ("projection", "chances")),
        )
        return {kind: (part, kind, {}) for part, its_kinds in kinds if part is not None for kind in its_kinds}

    def _to_dict(self) -> dict[str, Any]:
        return {"model": self.fit.model, **super()._to_dict()}
