"""Carlson's yeast: the classic logistic curve, and how much the kind of error matters."""

import pandas as pd
from _output import save, show

import popfit

yeast = popfit.datasets.load("yeast")
curves = {
    distribution: popfit.fit(yeast, "logistic", error="observation", distribution=distribution)
    for distribution in ("normal", "lognormal")
}
show(f"{yeast.attrs['title']}: least squares, as in the textbooks", curves["normal"])
estimates = pd.DataFrame({name: fit.params for name, fit in curves.items()})
show("Errors of one size, against errors in proportion to the amount", estimates)

laws = ["exponential", "gompertz", "logistic", "richards"]
show("Is the curve symmetric?", popfit.compare(yeast, laws, error="observation", distribution="normal"))

save("yeast", curves["normal"].plot())
save("yeast_growth", curves["normal"].plot("growth"))
save("yeast_profiles", curves["normal"].plot("profile"))
