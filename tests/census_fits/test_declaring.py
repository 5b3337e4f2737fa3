"""Declaring a compiled law: its shape is found by role, its arguments are counted, and an edit is never missed."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats
from source import ROOT

import popfit
from popfit.inference.parameters import Parameter
from popfit.laws.crowding import POWER, RATIO
from popfit.laws.law import LAWS, law
from popfit.laws.parameters import K, R

SPARROWS = popfit.datasets.load("sparrow").iloc[:, -1].to_numpy(float)


@pytest.fixture(autouse=True)
def clean_register():
    before = dict(LAWS)
    yield
    LAWS.clear()
    LAWS.update(before)


def bent(n: float, r: float, c: float, bend: float) -> float:
    return r - c * n**bend


@pytest.mark.parametrize("role", ["shape", ""])
def test_a_shape_need_not_be_called_theta(role):
    shape = Parameter("bend", "how late crowding bites", 0.01, 10.0, (0.1, 5.0), log_offset=0.0, role=role)
    declared = law("Bent", (R, K, shape), crowding=POWER)(bent)
    fit = popfit.fit("sparrow", "bent")

    def theta_logistic(n, r, K, theta):
        return r * (1 - (n / K) ** theta)

    expected, _ = optimize.curve_fit(theta_logistic, SPARROWS[:-1], np.diff(np.log(SPARROWS)), [1, 40, 1])
    assert declared.shape == "bend"
    assert round(fit.params["K"], 1) == 40.9
    assert fit.params[["r", "K", "bend"]].to_numpy() == pytest.approx(expected, rel=2e-3)


def test_a_law_that_does_not_stop_at_k_is_refused():
    with pytest.raises(popfit.PopfitError, match="does not stop at K"):
        law("Bent", (R, K, Parameter("bend", "a shape")), crowding=RATIO)(bent)
    assert "bent" not in LAWS


def coefficients(count):
    return tuple(Parameter(name, "a coefficient") for name in "abcdefgh"[:count])


def test_the_seventh_argument_reaches_the_law():
    @law("Seven", coefficients(7))
    def seven(n: float, a: float, b: float, c: float, d: float, e: float, f: float, g: float) -> float:
        return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 0 * n

    values = np.linspace(-0.02, 0.03, 7)
    fit = popfit.fit("sparrow", "seven", fix=dict(zip("abcdefg", values, strict=True)) | {"sigma2": 0.5})
    expected = stats.norm.logpdf(np.diff(np.log(SPARROWS)), values @ np.arange(1, 8), np.sqrt(0.5)).sum()
    assert fit.loglik == pytest.approx(expected)


@pytest.mark.parametrize(
    ("count", "function", "traits"),
    [
        (8, lambda n, a, b, c, d, e, f, g, h: h, {}),
        (7, lambda n, a, b, c, d, e, f, g, lagged: lagged, {}),
        (6, lambda n, a, b, c, d, e, f, lagged, t: t, {}),
        (7, lambda n, a, b, c, d, e, f, g: g, {"continuous": True, "flow": lambda n, a, b, c, d, e, f, g, dt: g * dt}),
    ],
    ids=["parameter", "lagged", "t", "dt"],
)
def test_an_eighth_argument_is_refused(count, function, traits):
    with pytest.raises(popfit.PopfitError, match=r"takes 8 arguments.*at most 7"):
        law("Eight", coefficients(count), **traits)(function)
    assert function.__name__ not in LAWS


CALLED = """
from popfit.engine.native import compiled

@compiled
def grown(x):
    return {} * x
"""
KERNEL = """
import logging
from popfit.engine.native import native
from popfit.census.likelihoods.called import grown

@native
def kernel(x: float) -> float:
    return grown(x)

logging.basicConfig(format="%(message)s")
logging.getLogger("popfit.compile").setLevel("INFO")
print(kernel(1.0))
"""


def test_an_edit_in_another_package_renews_the_compile_cache(tmp_path):
    copy = shutil.copytree(ROOT, tmp_path / "popfit", ignore=shutil.ignore_patterns("__pycache__", "data"))
    called = copy / "census" / "likelihoods" / "called.py"
    (copy / "engine" / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        """What the kernel returns, and whether it had to be compiled."""
        command = [sys.executable, "-c", "import popfit.engine.kernel"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        return float(done.stdout), "compiling" in done.stderr

    called.write_text(CALLED.format(2))
    assert [run(), run()] == [(2.0, True), (2.0, False)]
    called.write_text(CALLED.format(30))
    assert run() == (30.0, True)
