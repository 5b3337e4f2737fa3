"""The reader's parts import only from those before them, and never the compiler."""

import re
import subprocess
import sys
from pathlib import Path

import popfit.reading

ORDER = "record options values formats times layout columns wording notes reader tables many __init__".split()  # noqa: SIM905
ROOT = Path(popfit.reading.__file__).parent


def test_each_part_imports_only_from_those_before_it():
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        imported = re.findall(r"^\s*(?:from|import) popfit\.reading(?:\.| import )(\w+)", path.read_text("utf-8"), re.M)
        assert set(imported) <= set(ORDER[: ORDER.index(own) + 1]), path


def test_reading_needs_no_numba():
    script = "import sys, popfit.reading.many, popfit.reading.notes; popfit.reading.many.as_long('sparrow'); "
    subprocess.run(
        [sys.executable, "-c", script + "assert 'numba' not in sys.modules"], check=True, cwd=ROOT.parents[1]
    )
