"""Other projects' counts at many sites, with the values that rtrim and MARSS give, read in place."""

import json
from functools import cache

import pandas as pd
import pytest
from reference import FOLDER as REFERENCE

FOLDER = REFERENCE.parent / "sites"


def _path(name):
    if not (FOLDER / name).exists():
        pytest.skip(f"{name} belongs to another project and is not in ../shared/data/sites")
    return FOLDER / name


def counts(name):
    return pd.read_csv(_path(name))


@cache
def expected():
    return json.loads(_path("expected.json").read_text(encoding="utf-8"))


def cases(kind, but):
    """The names of the cases, or one that will be skipped."""
    return [name for name in expected()[kind] if name != but] if FOLDER.exists() else ["absent"]
