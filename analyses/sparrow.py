"""Song sparrows on Mandarte Island: is the population regulated, and at what size?"""

from _output import save, show

import popfit
from popfit import theory

sparrows = popfit.datasets.load("sparrow")
ranking = popfit.compare(sparrows)
show(f"{sparrows.attrs['title']}\n{sparrows.attrs['caveat']}\n", ranking)

test = popfit.density_dependence(sparrows, seed=1)
show("A ranking does not prove regulation; this tests it", test)

fit = ranking.best
show("The best law", fit)
show("Carrying capacity in its three senses", theory.carrying_capacity(fit))
show("Its dynamics", theory.dynamics(fit, seed=1))
show("The chance of falling to 5 females, by years ahead", fit.extinction(5, [10, 25, 50], seed=1))
show("Without the crashes of 1980 and 1989", popfit.fit(sparrows, fit.law, exclude=[1980, 1989]))

save("sparrow", fit.plot())
save("sparrow_ranking", ranking.plot())
save("sparrow_growth", ranking.plot("growth"))
save("sparrow_test", test.plot())
save("sparrow_forecast", fit.plot("forecast", seed=1))
save("sparrow_ridge", ranking.fits["theta_logistic"].plot("surface"))
