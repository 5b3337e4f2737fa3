"""What a command prints and saves when it gives a fit and things made from it."""

import json
from pathlib import Path
from typing import Any

from popfit.cli.terminal import say
from popfit.errors import PopfitError
from popfit.files import whole_file
from popfit.notes import Note


def as_text(main: Any, stock: Any, parts: dict[str, Any]) -> str:
    """A note is printed once, under the first result that has it."""
    from popfit.fishery.tables import by_year
    from popfit.results import summary_for
    from popfit.wording import columns

    blocks: list[str] = []
    said: set[Note] = set()
    for result in [main, *([stock] if stock is not main else []), *parts.values()]:
        if not hasattr(result, "summary"):  # the trajectory, a plain table
            rows = by_year(stock.records, result, {name: name for name in ("biomass", "b_ratio", "f_ratio")}, "")
            blocks.append("By year\n" + columns(rows, "<>><><><"))
        else:
            blocks.append(summary_for("command", result, said))
            said.update(result.notes)
    return "\n\n".join(blocks)


def as_json(main: Any, stock: Any, parts: dict[str, Any]) -> str:
    """The main result as `to_json()` writes it, with its 95% intervals and a key for each part of the advice."""
    from popfit.storage import plain

    content = json.loads(main.to_json()) | {"intervals": stock.confint().to_dict("index")}
    if stock is not main:
        content["stock"] = json.loads(stock.to_json())
    for name, part in parts.items():
        if name == "trajectory":
            times = [stock.records.text(position) for position in range(len(part))]
            content[name] = {"time": times, **part.to_dict("list")}
        else:
            content[name] = json.loads(part.to_json())
    return json.dumps(plain(content), allow_nan=False)


def save_plots(results: list[Any], folder: Path) -> None:
    from matplotlib.figure import Figure

    from popfit.plots import kinds, style

    pictures = {kind: result for result in results for kind in kinds(result)}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PopfitError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for kind, result in pictures.items():
        figure = Figure(style.SIZE, layout="constrained")
        result.plot(kind, ax=figure.subplots())
        with whole_file(folder / f"{kind}.png") as draft:
            figure.savefig(draft, dpi=150)
    say(f'Saved {len(pictures)} plots in "{folder}".')
