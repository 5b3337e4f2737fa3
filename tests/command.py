"""Run the `popfit` command inside the test process."""

import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from popfit.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not strict JSON")

        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=refuse)


def run(line):
    """`line` is what follows `popfit`, as typed in a shell."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err, pytest.raises(SystemExit) as end:
        main(shlex.split(line))
    return Run(end.value.code, out.getvalue(), err.getvalue())
