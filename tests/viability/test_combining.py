"""Several sites as one size. All data are simulated, but for JARA's two examples, which are read in place."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib import pyplot
from reference import FOLDER

import popfit

YEARS = np.arange(2001, 2021)


def shared_file(name):
    path = FOLDER.parent / "sites" / name
    if not path.exists():
        pytest.skip(f"{name} belongs to another project and is not in ../shared/data/sites")
    return path


def table_of(sizes, error=0.05, seed=0):
    """By site, the true size in each year, or NaN where it is not counted."""
    rng = np.random.default_rng(seed)
    rows = [
        pd.DataFrame({"site": name, "year": YEARS, "count": size * rng.lognormal(0, error, len(YEARS))})
        for name, size in sizes.items()
    ]
    return pd.concat(rows, ignore_index=True)


def steady(first, rate, counted=slice(None)):
    sizes = np.full(len(YEARS), np.nan)
    sizes[counted] = (first * np.exp(rate * (YEARS - YEARS[0])))[counted]
    return sizes


def notes_of(result):
    return {note.code: note.message for note in result.notes}


COLONIES = table_of({"a": steady(1000, -0.06), "b": steady(200, 0.02), "late": steady(3000, -0.04, slice(8, None))})


def true_total(elapsed):
    return np.exp(np.array([-0.06, 0.02, -0.04]) * elapsed) @ [1000, 200, 3000]


def test_a_large_colony_that_joins_late_does_not_turn_a_fall_into_a_rise():
    raw = COLONIES.groupby("year")["count"].sum()
    assert raw[2020] > 1.5 * raw[2001]
    result, truth = popfit.change(COLONIES, by="site"), 100 * (true_total(19) / true_total(0) - 1)
    lower, upper = result.confint().loc["percent"]
    assert truth - 15 < lower < truth < upper < truth + 15
    assert result.params["end_size"] == pytest.approx(true_total(19), rel=0.06)
    assert result.census.counts[8:] == pytest.approx(raw.loc[2009:].to_numpy())
    assert "2001, 2002" in notes_of(result)["mostly_imputed"]
    assert "sum of 3 sites" in notes_of(result)["combined_sites"]


def test_the_outlook_goes_on_from_the_total_though_the_largest_colony_was_missed_last():
    missed = COLONIES[(COLONIES["site"] != "late") | (COLONIES["year"] < 2019)]
    ahead = popfit.outlook(missed, by="site", seed=1).forecast(2).loc[2022]
    assert 0.7 * true_total(21) < ahead["lower"] < true_total(21) < ahead["upper"] < 1.5 * true_total(21)


def test_indices_in_any_units_give_the_change_of_their_one_population():
    table = table_of({"nets": steady(5e4, -0.05, slice(12)), "calls": steady(0.03, -0.05, slice(8, None))})
    result = popfit.change(table, by="site", combine="index")
    assert result.derived["percent"] == pytest.approx(100 * np.expm1(-0.05 * 19), abs=4)
    assert result.params["end_size"] == pytest.approx(5e4 * np.exp(-0.05 * 19), rel=0.1)
    assert "unlinked_sites" not in notes_of(result)
    apart = popfit.red_list(table[~table["year"].between(2009, 2012)], 5, by="site", combine="index")
    assert '"nets" (2001 to 2008); "calls" (2013 to 2020)' in notes_of(apart)["unlinked_sites"]
    assert apart.threshold is None


@pytest.mark.parametrize("combine", ["sum", "index"])
def test_a_count_with_a_large_known_error_has_little_say(combine):
    table = table_of({"a": steady(500, 0), "b": steady(500, 0)}, error=0.02).assign(cv=0.01)
    table.loc[len(table) - 1, ["count", "cv"]] = 2500, 2
    assert abs(popfit.change(table, by="site", combine=combine, cv="cv").derived["percent"]) < 6


def test_sites_that_show_no_trend_are_named_and_set_aside():
    others = table_of({"empty": steady(0, 0), "once": steady(9000, 0, slice(1))})
    result = popfit.change(pd.concat([COLONIES, others], ignore_index=True), by="site")
    empty, once = (note.message for note in result.notes if note.code == "empty_sites")
    assert '"empty"' in empty
    assert '"once"' in once
    assert result.derived.equals(popfit.change(COLONIES, by="site").derived)


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (COLONIES, {"combine": "index"}, "tells them apart"),
        (COLONIES, {"by": "site", "combine": "mean"}, "mean"),
        (COLONIES.assign(hours=2), {"by": "site", "effort": "hours"}, '"effort" cannot be used'),
        (pd.concat([COLONIES, COLONIES], ignore_index=True), {"by": "site"}, "second count"),
        (COLONIES.iloc[:21], {"by": "site"}, 'too few: "b"'),
    ],
)
def test_what_cannot_be_combined_is_refused(table, options, said):
    with pytest.raises(popfit.PopfitError, match=said):
        popfit.change(table, **options)


@pytest.mark.parametrize(
    ("line", "options"),
    [("change", {}), ("outlook", {"combine": "index"}), ("red-list --generation 5", {"generation": 5})],
)
def test_the_command_the_json_and_the_pickle_show_the_same_result(line, options, tmp_path):
    name, *flags = line.split()
    COLONIES.to_csv(path := tmp_path / "sites.csv", index=False)
    result = getattr(popfit, name.replace("-", "_"))(path, by="site", seed=0, **options)
    printed = run(f"{name} {path} {' '.join(flags)} --by site --combine {options.get('combine', 'sum')} --json")
    for copy in (popfit.from_json(printed.out), pickle.loads(pickle.dumps(result))):
        assert copy.summary() == result.summary()
    assert result.plot().lines[0].get_ydata().tolist() == result.census.counts.tolist()
    pyplot.close("all")


# The last two are the interval and the chance of EN from an independent program for this model. Its priors are flat,
# and the skate's upper end, where a short series is carried backwards, is that of a long tail.
@pytest.mark.parametrize(
    ("name", "combine", "interval", "endangered"),
    [("african_penguin", "sum", (-72, -29), 0.65), ("yellowspotted_skate", "index", (-90, 94), 0.46)],
)
def test_the_red_list_beside_jara(name, combine, interval, endangered):
    jara = json.loads(shared_file("expected.json").read_text())["red_list"][name]
    table = pd.read_csv(shared_file(jara["file"]))
    cv = np.sqrt(np.expm1(table.pop("se_log") ** 2)) if "se_log" in table else None
    result = popfit.red_list(table, jara["generation"], by="site", combine=combine, cv=cv)
    assert result.derived["percent"] == pytest.approx(jara["median"], abs=4)
    assert result.chances.loc["A2"].idxmax() == max(jara["A2"], key=jara["A2"].get) == result.category
    assert 100 + result.confint().loc["percent"].to_numpy() == pytest.approx(100 + np.array(interval), rel=0.15)
    assert result.chances.loc["A2", "EN"] == pytest.approx(endangered, abs=0.04)
    assert result.chances.loc["A3", "none"] < 0.5  # colonies projected singly would show the penguin no risk at all
