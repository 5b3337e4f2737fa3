"""What `help()` shows is whole and true: for every public name, found by walking `__all__`."""

import doctest
import inspect
import re
from dataclasses import fields
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from source import ROOT, modules

import popfit
from popfit import options
from popfit.census.model.options import CHOICES, Options
from popfit.inputs import COLUMNS
from popfit.observation import DISTRIBUTIONS


def exported(module):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from exported(member)
        else:
            yield f"{module.__name__}.{name}", member


def descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]


EXPORTED = dict(exported(popfit))
FUNCTIONS = {name: member for name, member in EXPORTED.items() if callable(member) and not inspect.isclass(member)}
RESULTS = [kind for kind in EXPORTED.values() if inspect.isclass(kind) and issubclass(kind, popfit.Result)]
METHODS = {
    method.__qualname__: method
    for kind in RESULTS
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_") and not getattr(method, "__isabstractmethod__", False)
}
PUBLIC = FUNCTIONS | METHODS
every_callable = pytest.mark.parametrize("function", PUBLIC.values(), ids=PUBLIC)


def sections(function):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", f"{inspect.getdoc(function) or ''}\n", flags=re.M)
    return {"summary": parts[0], **dict(zip(parts[1::2], parts[2::2], strict=True))}


def parameters(function):
    return {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}


def docstring_faults(function):
    found = sections(function)
    entries = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n(    \S)?", found.get("Parameters", ""), flags=re.M)
    listed = {name.strip("* "): bool(text) for names, text in entries for name in names.split(",")}
    faults = [f"no {name}" for name in ("summary", "Returns") if not found.get(name, "").strip()]
    faults += [f"{name} is not explained" for name in parameters(function) if not listed.get(name)]
    return faults + [f"{name} is no parameter" for name in listed if name not in parameters(function)]


def test_the_walk_reaches_every_part():
    assert {name.split(".")[1] for name in FUNCTIONS} >= {"fit", "fishery", "theory", "plots", "datasets", "batch"}
    assert {"ModelFit.confint", "StockFit.augment", "Result.to_json"} <= METHODS.keys()


def test_every_result_class_can_be_imported_for_annotations():
    made = [kind for kind in descendants(popfit.Result) if kind.__module__.startswith("popfit.")]
    assert [kind for kind in made if kind not in RESULTS and not kind.__subclasses__()] == []


@every_callable
def test_a_docstring_explains_every_parameter_and_what_is_returned(function):
    assert docstring_faults(function) == []


def test_a_lacking_docstring_is_seen():
    def grow(n, r, *, steps=1):
        """Grow for some steps.

        Parameters
        ----------
        n, rate : float
            The size, and r.
        steps : int
        """

    expected = ["no Returns", "r is not explained", "steps is not explained", "rate is no parameter"]
    assert docstring_faults(grow) == expected


def hands_keywords_on(function):
    return any(each.kind is each.VAR_KEYWORD for each in parameters(function).values())


CHECKED = {name: each for name, each in PUBLIC.items() if parameters(each) and not hands_keywords_on(each)}


@pytest.mark.parametrize("function", CHECKED.values(), ids=CHECKED)
def test_a_misspelt_keyword_gets_the_nearest_name(function):
    for name in parameters(function):
        with pytest.raises(popfit.PopfitError) as refusal:
            function(**{name + name[-1]: 1})
        assert isinstance(refusal.value, TypeError)
        assert refusal.value.subject == name + name[-1]
        assert len(name) < 3 or re.search(rf"Did you mean \W?{name}\b", str(refusal.value))


WITH_EXAMPLES = [path for path in modules() if ">>> " in (ROOT / path).read_text(encoding="utf-8")]


@pytest.mark.parametrize("path", WITH_EXAMPLES)
def test_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = import_module("popfit." + path.removesuffix(".py").removesuffix("/__init__").replace("/", "."))
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    for each in doctest.DocTestFinder().find(module, globs={"popfit": popfit, "np": np, "pd": pd}):
        runner.run(each, out=report.append)
    pyplot.close("all")
    assert not runner.failures, "".join(report)
    assert runner.tries == len(re.findall(r"^\s*>>> ", (ROOT / path).read_text(encoding="utf-8"), flags=re.M))


def test_the_documented_census_options_are_those_that_are_used():
    reading = {*options.CountOptions.__annotations__, *COLUMNS, "takes"}
    modelling = {field.name: field for field in fields(Options)}
    assert reading.isdisjoint(modelling)
    unset = {"revision"}  # which is read from a saved fit
    assert set(options.CensusOptions.__annotations__) | unset == reading | modelling.keys()
    for name in modelling.keys() & options.DEFAULTS.keys():
        assert modelling[name].default == options.DEFAULTS[name]


def documented_choices(name):
    listed = re.search(rf"^{name} : {{(.*)}}", sections(popfit.fit)["Parameters"], flags=re.M)[1]
    return set(re.findall(r'"(\w+)"', listed))


def test_the_documented_choices_are_those_that_are_taken():
    assert documented_choices("distribution") == {"auto", *DISTRIBUTIONS}
    for name, choices in CHOICES.items():
        assert documented_choices(name) == set(choices)
