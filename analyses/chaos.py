"""A tour from stability to chaos. Every threshold is computed from the law; there are no data here."""

import numpy as np
import pandas as pd
from _output import save, show
from matplotlib import pyplot

from popfit import plots, theory

onsets = {law: theory.thresholds(law) for law in ("discrete_logistic", "ricker", "beverton_holt", "delayed_ricker")}
onsets["hutchinson, delay 1"] = theory.thresholds("hutchinson", {"delay": 1})
show("The r at which each kind of dynamics begins", pd.DataFrame(onsets).T)

tour = theory.stability("discrete_logistic", {"r": [0.5, 1.9, 2.4, 2.5, 2.8, 2.835]})
show("The discrete logistic, with a 3-cycle in the midst of chaos", tour)
show("A delay alone makes cycles", theory.stability("hutchinson", {"r": [0.3, 1.2, 1.6, 2.5], "delay": 1}))

twins = theory.simulate("discrete_logistic", {"r": 2.8, "K": 100}, [50, 51], 30)
twins = twins.set_axis(["from 50", "from 51"], axis=1)
show("In chaos, close starts soon part", twins.iloc[::5])

axes = pyplot.subplots(5, 2, figsize=(10, 14), layout="constrained")[1]
for (left, right), row in zip(axes, tour.itertuples(), strict=False):
    params = {"r": row.r, "K": 100}
    plots.paths(theory.simulate("discrete_logistic", params, 10, 30), ax=left).set_title(row.kind, loc="left")
    plots.cobweb("discrete_logistic", params, 10, ax=right)
save("chaos_tour", axes)
save("chaos_twins", plots.paths(twins))
save("chaos_bifurcation", plots.bifurcation("discrete_logistic", np.linspace(1.8, 3, 900)))
delays = theory.simulate("hutchinson", {"r": [0.3, 1.2, 1.8], "K": 100, "delay": 1}, 20, 300, dt=0.1)
save("chaos_delay", plots.paths(delays.set_axis(["r delay = 0.3", "1.2", "1.8"], axis=1)))

stock = {"r": 1, "K": 10, "half": 1}
show("A stock with a predator has two stable states between", theory.two_state_range(**stock))
predation = theory.random_capacity(2.2, sd=0.5, steps=1000, rho=0.95, seed=3)
save(
    "chaos_two_states", plots.paths(theory.simulate(theory.two_state, stock, 7, 1000, varying={"predation": predation}))
)
