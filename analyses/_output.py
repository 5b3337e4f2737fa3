"""How the studies print their tables and save their figures."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib import pyplot

FOLDER = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")


def show(heading: str, result: object) -> None:
    tabular = isinstance(result, pd.DataFrame | pd.Series)
    print(f"\n{heading}\n{result.to_string(float_format='{:.5g}'.format) if tabular else result}")


def save(name: str, axes: object) -> None:
    figure = getattr(axes, "flat", [axes])[0].figure
    FOLDER.mkdir(parents=True, exist_ok=True)
    figure.savefig(FOLDER / f"{name}.png", dpi=150)
    pyplot.close(figure)
