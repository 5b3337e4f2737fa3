"""The Peruvian anchoveta: ten million tonnes a year looked safe; then came the collapse. The record says seven."""

import pandas as pd
from _output import save, show

import popfit
from popfit import fishery

MILLION = 1e6

anchovy = popfit.datasets.load("anchovy")
show(anchovy.attrs["title"], anchovy.attrs["caveat"])

boom = fishery.equilibrium(anchovy[anchovy["year"].between(1963, 1971)])
show("On 1963-71, about 10 million tonnes a year looked safe", boom)

crash = anchovy.set_index("year").loc[1969:1978, ["catch", "biomass"]] / MILLION
show("Then, in 1972, the stock collapsed (million tonnes)", crash)

record = anchovy[anchovy["year"].between(1963, 2015)]
stock = fishery.fit(record)
show("The long record supports about 7 million tonnes", stock)

fits = {
    "equilibrium, 1963-71": boom,
    "Schaefer, process error": stock,
    "Fox, process error": fishery.fit(record, "fox"),
    "Schaefer, both errors": fishery.fit(record, error="both"),
}
yields = pd.DataFrame({name: fit.tidy().loc["msy", ["estimate", "lower", "upper"]] for name, fit in fits.items()})
show("MSY in million tonnes, with 95% intervals", yields.T / MILLION)

rules = fishery.harvest_rules(fits["Schaefer, both errors"], steps=25, seed=1)
show("In a stock this variable, even that is an average and not a quota", rules)

relative = fishery.fit(record, index="biomass")
show("Taken as a relative index, the same biomass cannot give an MSY", relative)

axes = boom.plot()
after = anchovy[anchovy["year"].between(1972, 1983)]
axes.plot(after["effort"], after["catch"], "x", color="#D55E00", label="1972-83")
axes.legend(fontsize=8.5, loc="upper right")
save("anchovy_equilibrium", axes)
save("anchovy_biomass", stock.plot("biomass"))
save("anchovy_production", stock.plot("production"))
save("anchovy_kobe", stock.plot("kobe"))
save("anchovy_rules", rules.plot())
