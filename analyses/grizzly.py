"""Yellowstone's grizzlies: a risk of extinction whose sign turns on one transition."""

import pandas as pd
from _output import save, show

import popfit

THRESHOLD = 10

bears = popfit.datasets.load("grizzly")
show(bears.attrs["title"], bears.attrs["caveat"])

walks = {"all steps": popfit.diffusion(bears), "without 1984": popfit.diffusion(bears, exclude=[1984])}
show("With every transition, the bears increase", walks["all steps"])
show("Without the step to 1984, as published, they decline", walks["without 1984"])

times = pd.DataFrame({name: walk.time_to_extinction(THRESHOLD) for name, walk in walks.items()})
show(f"The chance of ever falling to {THRESHOLD} bears and, if so, the years that it takes", times)
risks = pd.concat({name: walk.extinction(THRESHOLD, [25, 50, 100, 200]) for name, walk in walks.items()})
show('The chance by each horizon. The intervals show how little "about 200 years" says', risks)
steps = walks["all steps"].augment().set_index("year")[["count", "studentised", "cooks_distance"]]
show("The steps with most influence", steps.nlargest(3, "cooks_distance"))

save("grizzly", walks["without 1984"].plot())
save("grizzly_risk", walks["without 1984"].plot("extinction", threshold=THRESHOLD, horizons=range(1, 201)))
save("grizzly_paths", walks["without 1984"].plot("paths", steps=100, seed=1))
save("grizzly_diagnostics", walks["all steps"].plot("diagnostics"))
