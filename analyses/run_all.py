"""Run every study in this folder: python analyses/run_all.py [FOLDER FOR FIGURES]

Each is seeded, so it prints the same numbers every time.
"""

import runpy
from pathlib import Path

import matplotlib
from matplotlib import pyplot

matplotlib.use("Agg")
HERE = Path(__file__).resolve()

for study in sorted(HERE.parent.glob("[!_]*.py")):
    if study != HERE:
        print(f"\n{'=' * 30} {study.stem} {'=' * 30}", flush=True)
        runpy.run_path(str(study), run_name="__main__")
        pyplot.close("all")
