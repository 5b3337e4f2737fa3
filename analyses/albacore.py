"""South Atlantic albacore: a whole assessment, from the choice of model to advice on the catch."""

import pandas as pd
from _output import save, show

import popfit
from popfit import fishery

# Meyer and Millar's (1999) priors, as lognormal (median, log sd).
PRIORS = {"r": (0.2516, 0.510), "K": (154.9, 0.516)}

albacore = popfit.datasets.load("albacore")
show(albacore.attrs["title"], albacore.attrs["units"])
show("The data do not choose a shape for the production curve", fishery.compare(albacore))

stock = fishery.fit(albacore, error="both", priors=PRIORS)
show("The assessment: noise in both stock and index, and priors, because the index only falls", stock)

fits = {
    "equilibrium": fishery.equilibrium(albacore),
    "observation error": fishery.fit(albacore),
    "both errors": fishery.fit(albacore, error="both"),
    "both errors, with priors": stock,
}
yields = pd.DataFrame({name: fit.tidy().loc["msy", ["estimate", "lower", "upper"]] for name, fit in fits.items()})
show("MSY in 1000 t, with 95% intervals: the equilibrium fit is far too high", yields.T)

status, checks = stock.status(seed=1), stock.checks()
show("Status", status)
show("The last five years", stock.trajectory().filter(like="_ratio").tail())
show("What a reviewer would ask", checks)
show("What the priors do", checks.sensitivity)

projection = stock.project(15, catch=[0, 5, 10, 15, 20, 25], seed=1)
show("Catch options, in 1000 t", projection)
rules = fishery.harvest_rules(stock, seed=1)
show("Ways to take the MSY", rules)

for kind in ("fit", "biomass", "production", "effort"):
    save(f"albacore_{kind}", stock.plot(kind))
save("albacore_kobe", status.plot())
save("albacore_retrospective", checks.plot())
save("albacore_projection", projection.plot())
save("albacore_rules", rules.plot())
