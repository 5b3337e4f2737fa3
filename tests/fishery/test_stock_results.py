"""What every fishery result shares: storage, plots, ranking and the command line."""

import json
import pickle

import pytest
from matplotlib.figure import Figure
from slow_stock import simulated

import popfit
from popfit import NotComparableError, PopfitError, datasets, fishery
from popfit.cli import main
from popfit.plots import _DRAWINGS

KINDS = ["stock", "equilibrium", "stock_status", "stock_checks", "stock_projection", "harvest_rules"]


def each_kind(stock, table):
    made = [stock, fishery.equilibrium(table), stock.status(n=200, seed=1), stock.checks(peels=2)]
    made += [stock.project(3, n=200, seed=1), fishery.harvest_rules(stock, steps=5, n=200, seed=1)]
    return dict(zip(KINDS, made, strict=True))


@pytest.fixture(scope="module")
def results():
    table = simulated(1).rename(columns={"survey": r"$\bad$ <b>"})
    stock = fishery.fit(table, index=["index", r"$\bad$ <b>"], priors={"r": (0.4, 0.5)}, bounds={"K": (10, None)})
    return each_kind(stock, table)


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_survives_json_and_pickle(results, kind):
    result = results[kind]
    text = result.to_json()
    assert json.loads(text, parse_constant=pytest.fail)["kind"] == kind
    for copy in (popfit.from_json(text), pickle.loads(pickle.dumps(result))):
        assert copy.to_json() == text and copy.summary() == result.summary() and copy.tidy().equals(result.tidy())
    assert "<b>" not in result._repr_html_()


@pytest.mark.parametrize(("kind", "plot"), [(kind, plot) for kind in KINDS for plot in _DRAWINGS[kind]])
def test_each_plot_draws_on_the_given_axes(results, kind, plot):
    axes = Figure((6, 4), dpi=30).subplots()
    assert results[kind].plot(plot, ax=axes) is axes and axes.lines and axes.get_xlabel()
    axes.figure.draw_without_rendering()


def test_plots_show_the_numbers_of_the_tables(results):
    stock = results["stock"]
    path = stock.plot("kobe", ax=Figure().subplots()).lines[0].get_xydata()
    assert path == pytest.approx(stock.trajectory()[["b_ratio", "f_ratio"]].to_numpy())
    curve = next(line for line in stock.plot("effort", ax=Figure().subplots()).lines if len(line.get_xdata()) > 100)
    peak = curve.get_xydata()[curve.get_ydata().argmax()]
    assert list(peak) == pytest.approx(list(stock.derived[["effort_msy", "msy"]]), rel=0.005)


def test_a_fit_with_no_msy_can_still_be_plotted():
    stock = fishery.fit("anchovy", index="biomass")
    for plot in _DRAWINGS["stock"]:
        axes = stock.plot(plot, ax=Figure().subplots())
        assert bool(axes.lines) == (plot in ("fit", "effort", "residuals"))


def test_checks_with_an_empty_table_survive_json():
    text = fishery.fit("albacore").checks(peels=1).to_json()
    assert popfit.from_json(text).to_json() == text


def test_tables_are_copies(results):
    stock = results["stock"]
    for table in (stock.confint, stock.trajectory, lambda: results["stock_projection"].table):
        before, changed = table().copy(), table()
        changed.iloc[0, 0] = -1.0
        assert table().equals(before)


def test_compare_finds_the_model_behind_the_data():
    ranking = fishery.compare(simulated(1, p=0, index_sd=0.02), index="index", bounds={"p": (0.5, 3)})
    assert ranking.best.model == "fox" and ranking.table["weight"].sum() == pytest.approx(1)
    for copy in (popfit.from_json(ranking.to_json()), pickle.loads(pickle.dumps(ranking))):
        assert copy.table.equals(ranking.table) and copy.summary() == ranking.summary()


def test_only_likelihoods_of_the_same_numbers_are_ranked():
    table = datasets.load("albacore")
    plain = fishery.fit(table)
    ranking = fishery.compare([plain, fishery.fit(table.assign(index=table["index"] * 7), error="both")])
    assert set(ranking.fits) == {"schaefer (observation)", "schaefer (both)"}
    for other in (fishery.fit(table, error="process"), fishery.fit(table.head(20)), fishery.equilibrium(table)):
        with pytest.raises(NotComparableError):
            fishery.compare([plain, other])
    with pytest.raises(PopfitError, match='Did you mean "priors"'):
        fishery.compare(table, prior={})


def run(capsys, line):
    with pytest.raises(SystemExit) as stop:
        main(["fishery", *line.split()])
    return stop.value.code, *capsys.readouterr()


def test_the_command_gives_the_same_numbers_as_python(capsys):
    code, out, _ = run(capsys, "albacore --model fox --prior r=0.2:0.5 --depletion 0.9 --timing 0.5 --all --json")
    stock = fishery.fit("albacore", "fox", priors={"r": (0.2, 0.5)}, depletion=0.9, timing=0.5)
    content = json.loads(out, parse_constant=pytest.fail)
    assert code == 0 and popfit.from_json(out).params.equals(stock.params)
    assert content["intervals"]["msy"] == stock.confint().loc["msy"].to_dict()
    assert popfit.from_json(json.dumps(content["projection"])).kobe.equals(stock.project(seed=0).kobe)
    assert {"status", "trajectory", "checks", "harvest_rules"} < set(content)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("albacore --trajectory --peels 2", "2 peels"),
        ("albacore --compare", "pella_tomlinson"),
        ("albacore --project-catch 5,10 --project-effort 0.3 --steps 3", "effort 0.3"),
        ("albacore --rule proportional_threshold:rate=0.2,threshold=50", "rate 0.200, threshold 50.0"),
        ("albacore --error both --prior sigma2=none", "no prior on sigma2"),
        ("anchovy --index biomass --all", "do not determine"),
    ],
)
def test_the_command_reaches_each_part(capsys, line, shown):
    code, out, _ = run(capsys, line)
    assert code == 0 and shown in out


def test_the_command_saves_plots(capsys, tmp_path):
    code, out, _ = run(capsys, f"albacore --equilibrium --regress cpue --plots {tmp_path}/new")
    assert code == 0 and "catch per effort" in out and [each.name for each in tmp_path.glob("new/*")] == ["effort.png"]


@pytest.mark.parametrize("line", ["sparrow", "albacore --prior r=0.3", "albacore --equilibrium --checks"])
def test_bad_input_exits_2_with_a_message(capsys, line):
    code, out, err = run(capsys, line)
    assert (code, out) == (2, "") and err and "Traceback" not in err
