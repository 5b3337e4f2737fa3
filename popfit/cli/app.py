"""The commands, gathered into one program, and what happens when one fails."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from popfit.cli import analyze, batch, census, datasets, fishery, outlook, risk, sites
from popfit.cli.terminal import announcing_compilation, say
from popfit.errors import PopfitError
from popfit.version import __version__

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    analyze.analyze,
    census.fit,
    census.compare,
    outlook.outlook,
    outlook.change,
    outlook.red_list,
    risk.risk,
    sites.index,
    sites.joint,
    fishery.fishery,
    batch.batch,
    datasets.datasets,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"popfit {__version__}")
        raise typer.Exit


@app.callback()
def _popfit(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Fit population models to census series. Start with: popfit analyze sparrow"""


def _program() -> Any:
    """typer would show "<bool>" beside each switch, as if it took a value."""
    program: Any = typer.main.get_command(app)
    for command in (program, *program.commands.values()):
        for option in command.params:
            if getattr(option, "is_flag", False):
                option.metavar = ""
    return program


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit: with 0, with 2 and one message for bad input, or with 130 after Ctrl-C."""
    if arguments is None:
        # pandas and numba make many lasting objects, which the collector would walk again and again, and at exit.
        gc.set_threshold(200_000, 20, 20)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may hold letters that the terminal lacks
    try:
        with announcing_compilation():
            _program()(arguments or ["--help"], prog_name="popfit")
    except PopfitError as error:
        say(error.note.worded("command"))
        sys.exit(BAD_INPUT)
    except MemoryError:
        say("popfit ran out of memory. Try a smaller table, or fewer simulations.")
        sys.exit(1)
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    sys.exit(0)
