"""Numbers, intervals and tables as text for people."""

import math
from collections.abc import Iterable, Sequence


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, without an exponent where people would not write one."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value) or value == 0:
        return f"{value + 0.0:g}"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits - 1}e}")
    decimals = max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)
    return f"{value if abs(value) < 1e5 else rounded:,.{decimals}f}"


def span(lower: float, upper: float, digits: int = 3) -> str:
    if math.isnan(lower) and math.isnan(upper):
        return "none"
    while digits < 7 and lower != upper and figure(lower, digits) == figure(upper, digits):
        digits += 1
    return f"{figure(lower, digits)} to {figure(upper, digits)}"


def percent(share: float) -> str:
    """A probability, which is never rounded to certainty."""
    if math.isnan(share):
        return "n/a"
    if share < 0.001:
        return "under 0.1%"
    if share > 0.999:
        return "over 99.9%"
    return f"{100 * share:.{0 if 0.1 <= share <= 0.99 else 1}f}%"


def listing(items: Iterable[str], most: int = 6) -> str:
    """As in "a, b and c", cut short after `most`."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def columns(rows: Sequence[Sequence[str]], align: str) -> str:
    """Rows of text in columns; `align` has "<" or ">" for each."""
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "   ".join(f"{cell:{side}{size}}" for cell, side, size in zip(row, align, sizes, strict=True)) for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def plural(count: int, noun: str) -> str:
    """As in "1 zero" and "3 zeros"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def only_if(condition: object, words: str) -> str:
    """Words that belong in a sentence only under some condition."""
    return words if condition else ""


def numbered(names: list[str]) -> list[str]:
    """Names for the rows of a table: any that repeats is given a number."""
    return [name if names.count(name) == 1 else f"{name} {names[: k + 1].count(name)}" for k, name in enumerate(names)]


def chance_span(lower: float, upper: float) -> str:
    ends = percent(lower), percent(upper)
    return ends[0] if ends[0] == ends[1] else " to ".join(ends)
