"""A program written against popfit 0.1.0, and the results that it saved. Neither is ever edited."""

import pytest
from released import program


@pytest.mark.parametrize("name", program.CASES)
def test_a_released_program_still_runs(name):
    program.CASES[name]()
