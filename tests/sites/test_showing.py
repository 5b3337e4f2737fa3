"""Results of many sites as pictures, JSON and commands. The counts are simulated."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib import pyplot
from pytest import approx

import popfit


@pytest.fixture(autouse=True)
def closes_figures():
    yield
    pyplot.close("all")


def table():
    rng, years = np.random.default_rng(3), np.arange(10)
    means = {f"$site_{k}^$": 50 * (k + 1) * np.exp(0.2 * years * (k == 2)) for k in range(5)}
    wide = pd.DataFrame({name: rng.poisson(mean) for name, mean in means.items()}).assign(year=2010 + years)
    return wide.melt("year", var_name="site", value_name="count").drop(4).assign(kind=lambda d: d["site"] < "$site_2")


@cache
def result(kind):
    if kind == "index":
        return popfit.yearly_index(table(), by="site", covariates="kind")
    return popfit.fit_joint(table(), by="site", group="kind", error="process")


@pytest.mark.parametrize("kind", ["index", "joint"])
def test_a_copy_says_and_does_the_same(kind):
    first = result(kind)
    for copy in (popfit.from_json(first.to_json()), pickle.loads(pickle.dumps(first))):
        assert copy.summary() == first.summary() and json.loads(copy.to_json()) == json.loads(first.to_json())
        pd.testing.assert_frame_equal(copy.augment(), first.augment())
        pd.testing.assert_frame_equal(copy.confint(0.8), first.confint(0.8))


def test_the_index_and_the_sites_are_drawn_from_their_tables():
    index = result("index")
    assert index.plot().lines[0].get_ydata() == approx(index.table["index"].to_numpy())
    panels = index.plot("sites")
    panels[0].figure.canvas.draw()
    assert len(panels) == 5 and "differs" in panels[2].get_title("left")
    (panel,) = result("joint").plot(sites=["$site_3^$"])
    rows = result("joint").augment().query("site == '$site_3^$'")
    np.testing.assert_array_equal([line.get_ydata() for line in panel.lines], rows[["count", "fitted"]].T)


def test_the_future_is_drawn_from_its_tables():
    joint = result("joint")
    total = joint.plot("forecast", steps=3, seed=1)[0]
    assert total.lines[0].get_ydata() == approx(joint.forecast(3, seed=1).loc["total", "median"].to_numpy())
    risk = joint.plot("extinction", threshold="90%", horizons=[2, 5], seed=1).lines[0].get_ydata()
    assert risk == approx(joint.extinction("90%", [2, 5], seed=1)["probability"].to_numpy()[:2])


def test_the_commands_give_what_python_gives(tmp_path):
    table().to_csv(path := tmp_path / "sites.csv", index=False)
    index = run(f"index {path} --by site --covariate kind --json").json
    assert index["params"] == approx(result("index").params.to_dict())
    assert "2019" in run(f"index {path} --trend linear --changepoints 2010,2014 --interval model").out
    flags = f"joint {path} --by site --group kind --error process --contrast r --steps 2"
    joint = run(f"{flags} --json").json
    assert joint["contrasts"][0]["p_value"] == approx(result("joint").contrast("r")["p_value"].iloc[0])
    assert (joint["forecast"][-1]["population"], joint["forecast"][-1]["year"]) == ("total", 2021)
    printed = run(f"joint {path} --by site --error process --steps 1 --threshold 50% --horizons 5").out
    assert all(heading in printed for heading in ("Forecast", "Extinction"))
    refused = run(f"joint {path} --correlated --error observation")
    assert refused.code == 2 and "--error both" in refused.err
