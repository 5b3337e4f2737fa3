"""The outlook, the change and the Red List as JSON, plots and commands."""

import pickle

import pytest
from command import run
from matplotlib import pyplot

import popfit

RESULTS = {
    "outlook grizzly": lambda: popfit.outlook("grizzly", seed=0),
    "change grizzly --start 1965 --exclude 1984": lambda: popfit.change("grizzly", 1965, exclude=1984),
    "red-list grizzly --generation 10 --reversible": lambda: popfit.red_list("grizzly", 10, reversible=True),
}


@pytest.mark.parametrize("line", RESULTS)
def test_the_command_the_json_and_the_pickle_show_the_same_result(line):
    result = RESULTS[line]()
    for copy in (popfit.from_json(run(f"{line} --json").out), pickle.loads(pickle.dumps(result))):
        assert copy.summary() == result.summary()
    assert result.summary() in run(line).out


def test_the_command_gives_the_forecast_and_the_risk():
    printed = run("outlook sparrow --steps 3 --threshold 50% --horizons 5,10 --seed 2 --json").json
    ahead = popfit.outlook("sparrow", seed=2)
    assert [row["upper"] for row in printed["forecast"]] == ahead.forecast(3)["upper"].tolist()
    assert [row["probability"] for row in printed["extinction"]] == ahead.extinction(15.5, [5, 10])[
        "probability"
    ].tolist()
    assert "within 3 years" in run("outlook sparrow --steps 3 --threshold 5").out
    assert run("outlook sparrow --horizons 5").code == run("change sparrow --covariate year").code == 2


def test_plots_draw_the_tables():
    change, listing, ahead = popfit.change("grizzly"), popfit.red_list("grizzly", 10), popfit.outlook("grizzly", seed=1)
    assert change.plot().lines[1].get_ydata().tolist() == change.path["median"].tolist()
    assert listing.plot().lines[2].get_ydata().tolist() == listing.path["median"].loc[listing.end :].tolist()
    widths = [bar.get_width() for bar in listing.plot("chances").patches]
    assert widths == pytest.approx(listing.chances.T.to_numpy().ravel())
    assert ahead.plot(steps=4).lines[1].get_ydata().tolist() == ahead.forecast(4)["median"].tolist()
    assert "falls to" in ahead.plot("extinction", threshold="50%", horizons=[5, 10]).get_title("left")
    pyplot.close("all")
