"""An analysis as one HTML page that opens offline and prints well. `Analysis.report` writes it."""

from popfit.analysis.report.page import render

__all__ = ["render"]
