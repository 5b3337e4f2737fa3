"""Notes and errors give their advice as Python. On the command line it is shown as the flags to type."""

import re
import shlex
from collections.abc import Callable


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _exclude(match: re.Match[str]) -> str:
    times = (" ".join(time.split()).strip('"') for time in match[1].split(","))
    return f"--exclude {shlex.quote(','.join(times))}"


_WORDS = "error|distribution|noise|initial|depletion|regress"
_RULES: dict[str, Callable[[re.Match[str]], str]] = {
    r'popfit\.fit\(data,\s+"(\w+)",\s+error="(\w+)"\)': lambda m: f"popfit fit --law {m[1]} --error {m[2]}",
    r"popfit\.compare\(data\)": lambda m: "popfit compare",
    r"density_dependence\(\)": lambda m: "popfit analyze, which tests it",
    r"exclude=\[([^]]+)]": _exclude,
    rf'({_WORDS})="(\w+)"': lambda m: f"{_flag(m[1])} {m[2]}",
    r"reml=True": lambda m: "--reml",
    r'priors=\{"(\w+)":\s+None}': lambda m: f"--prior {m[1]}=none",
    r'priors=\{"(\w+)":\s+\(median,\s+log_sd\)}': lambda m: f"--prior {m[1]}=MEDIAN:LOG_SD",
    r'fix=\{"(\w+)":\s+\.\.\.}': lambda m: f"--fix {m[1]}=VALUE",
    r"(se|fix|given|biomass|detection_limit)=(?=[\s).,])": lambda m: _flag(m[1]),
}


def as_flags(text: str) -> str:
    """Advice that already names its flag, in brackets after it, is left alone."""
    for pattern, flags in _RULES.items():

        def replace(match: re.Match[str], flags: Callable[[re.Match[str]], str] = flags) -> str:
            wrapped = re.search(r"\n *", match[0])
            return (wrapped[0] if wrapped else "") + flags(match)

        text = re.sub(rf"\b{pattern}(?!\s+\(--)", replace, text)
    return text.replace(" \n", "\n")
