"""The main job: from a table to findings in plain words, for a census or a fishery."""

from popfit.analysis.entry import analyze

__all__ = ["analyze"]
