"""What a growth law is, and the register of the built-in ones."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from popfit.engine.native import Floats, Native
from popfit.errors import PopfitError, check_choice, unknown
from popfit.inference.parameters import Parameter
from popfit.laws.crowding import Crowding

LAWS: dict[str, "Law"] = {}
MOST_ARGUMENTS = 7  # as many as a compiled step passes to a law, after n


@dataclass(frozen=True, eq=False, repr=False)
class Law:
    """A growth law: ln(N'/N) over one step or, if `continuous`, the rate per head (dN/dt)/N.

    `function` takes n, then the parameters in order (with `crowding`, c in the place of K), then `lagged` (the size
    some time ago) and `t` if it needs them. Written with numpy functions, it serves for arrays and compiles too.
    """

    name: str
    title: str
    function: Callable[..., Any]
    parameters: tuple[Parameter, ...]
    continuous: bool = False
    crowding: Crowding | None = None
    flow: Callable[..., float] | None = None  # (n, parameters, dt) -> ln(N(dt)/N), where that has a closed form
    power: bool = False  # whether it is exactly r - c n^theta, for which the engine has a short cut
    nests: str | None = None  # a simpler law that is a special case of this one, usually at theta = 1
    ordered: tuple[str, str] | None = None  # the first of these parameters must stay below the second
    lags: bool = False  # whether `t` only makes it slow to start, so that in the end it is like the law that it nests
    eponym: bool = True  # whether the title starts with a name

    def __repr__(self) -> str:
        return f"<law {self.name}({', '.join(self.names)})>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (get_law, (self.name,)) if self.built_in else super().__reduce_ex__(protocol)

    @property
    def built_in(self) -> bool:
        return LAWS.get(self.name) is self

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def extras(self) -> tuple[str, ...]:
        """Which of `lagged` and `t` the function takes, in its order."""
        return tuple(name for name in inspect.signature(self.function).parameters if name in ("lagged", "t"))

    @cached_property
    def shape(self) -> str:
        """The name of the parameter whose role is the shape; empty if there is none."""
        return next((each.name for each in self.parameters if each.role == "shape"), "")

    @property
    def in_words(self) -> str:
        """The title inside a sentence, where only a person's name keeps its capital."""
        return self.title if self.eponym else self.title[0].lower() + self.title[1:]

    @property
    def usual_time(self) -> float:
        """When growth is meant, if no time is given: at the start, or long after any lag."""
        return 1e12 if self.lags else 0.0

    @property
    def delayed(self) -> bool:
        return "lagged" in self.extras

    @cached_property
    def _kernel(self) -> Native:
        return Native(self.flow or self.function)

    def bind(self, arguments: Floats, scale: float, step: float, origin: float) -> Any:
        """What the engine calls, by its `address`. A built-in law works in any units, so it needs none of these."""
        return self._kernel

    @property
    def expressions(self) -> dict[str, Callable[[Mapping[str, Any]], Any]]:
        """Parameters that are tied to others, as functions of them."""
        return {}

    def coefficients(self, params: Mapping[str, Any]) -> list[Any]:
        """The function's arguments for these parameters."""
        if missing := [name for name in self.names if name not in params]:
            raise PopfitError(f"The {self.name} law needs {', '.join(self.names)}; {', '.join(missing)} is missing.")
        values = [np.asarray(params[name], dtype=float) for name in self.names]
        if self.crowding:
            values[1] = self.crowding.coefficient(values[0], values[1], self.theta(values))
        return values

    def theta(self, coefficients: Any) -> Any:
        """The shape among these coefficients, or 1 if the law has none."""
        return coefficients[self.names.index(self.shape)] if self.shape else 1.0

    def evaluate(self, n: Any, coefficients: Any, lagged: Any = None, t: Any = None) -> Any:
        """The function at sizes `n`, with `lagged` equal to `n` unless given; -inf where a step would pass zero."""
        n = np.asarray(n, dtype=float)
        extras = {
            "lagged": n if lagged is None else np.asarray(lagged, dtype=float),
            "t": self.usual_time if t is None else t,
        }
        with np.errstate(all="ignore"):
            return self.function(n, *coefficients, *(extras[name] for name in self.extras)) + np.zeros_like(n)

    def growth(self, n: Any, params: Mapping[str, Any], lagged: Any = None, t: Any = None) -> Any:
        """Growth per head at sizes `n`, for parameters given by name. Everything broadcasts."""
        return self.evaluate(n, self.coefficients(params), lagged, t)

    def check_names(self, given: Mapping[str, Any]) -> None:
        for name in given:
            if name not in self.names:
                raise PopfitError(unknown(f"{self.name} parameter", name, self.names))


def law(title: str, parameters: tuple[Parameter, ...], **traits: Any) -> Callable[[Callable[..., float]], Law]:
    """Declare a built-in law, named after its function."""

    def register(function: Callable[..., float]) -> Law:
        declared = Law(function.__name__, title, function, parameters, **traits)
        if (count := len(parameters) + len(declared.extras) + bool(declared.flow)) > MOST_ARGUMENTS:
            raise PopfitError(
                f"The {declared.name} law takes {count} arguments after n, and a compiled law may take at most "
                f"{MOST_ARGUMENTS}. Use popfit.custom_law, which takes more."
            )
        LAWS[function.__name__] = _with_shape(declared) if declared.crowding else declared
        return LAWS[function.__name__]

    return register


def _with_shape(declared: Law) -> Law:
    """A law with crowding, checked: growth must stop at K. If it does so only when one of the parameters is the
    exponent of the crowding term, that one is the shape, whatever it is called."""
    if declared.names[:2] not in (("r", "K"), ("b", "K")):
        raise PopfitError(f"The parameters of {declared.name}, a law with crowding, must start with r (or b) and K.")
    candidates = [declared]
    for i in range(2, 0 if declared.shape else len(declared.names)):
        parameters = list(declared.parameters)
        parameters[i] = replace(parameters[i], role="shape")
        candidates.append(replace(declared, parameters=tuple(parameters)))
    trial = {name: 0.3 + 0.23 * i for i, name in enumerate(declared.names)}
    for candidate in candidates:
        if abs(candidate.growth(trial["K"], trial)) < 1e-9:
            return candidate
    raise PopfitError(f"Growth under the {declared.name} law does not stop at K with this form of crowding.")


def get_law(name: "str | Law") -> Law:
    if isinstance(name, Law):
        return name
    if callable(name):
        raise PopfitError("To fit a function of your own, wrap it first: popfit.custom_law(function, ...).")
    check_choice("law", name, LAWS)
    return LAWS[name]
