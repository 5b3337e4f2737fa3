"""Analyses of the bundled series, made once for all the tests that read them."""

from functools import cache

import popfit


@cache
def analysed(name, **options):
    return popfit.analyze(name, **options)
