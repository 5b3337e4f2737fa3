"""The `popfit` command. Nothing slow is imported until a command runs, so that `--help` is quick."""

from popfit.cli.app import main

__all__ = ["main"]
