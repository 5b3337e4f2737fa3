"""Pheasants on Protection Island: exponential growth, and a famous figure that mixes two seasons."""

import pandas as pd
from _output import save, show

import popfit

birds = popfit.datasets.load("pheasant")
show(birds.attrs["title"], birds.set_index("year"))

early = popfit.fit(birds.head(2), "exponential", count="count")
show("The textbook takes the rate from the first two springs", early)

whole = popfit.fit(birds, "exponential", count="count")
show("All six springs give a slower rate", whole)

last = birds.iloc[-1]
predicted = popfit.theory.project(birds["count"][0], early.params["r"], birds["year"] - birds["year"][0])
sizes = {
    "predicted from 1937-38": predicted[-1],
    "counted in autumn, and often quoted": last["autumn"],
    "counted in spring, like the others": last["count"],
}
table = pd.DataFrame({"birds": sizes})
table["share of the prediction"] = table["birds"] / predicted[-1]
show("1942. The often-quoted 1898 is an autumn count set against spring ones, so it understates the shortfall", table)

ax = whole.plot(log=True)
ax.plot(birds["year"], predicted, "--", color="#D55E00", label="at the rate of 1937-38")
ax.plot(birds["year"], birds["autumn"], "^", color="#009E73", label="autumn")
ax.set_ylim(5, 1e4)
ax.legend()
save("pheasant", ax)
save("pheasant_growth", popfit.fit(birds, "ricker", count="count").plot("growth"))
