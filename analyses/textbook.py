"""The worked examples of Gotelli's A Primer of Ecology, chapters 1 and 2."""

import numpy as np
import pandas as pd
from _output import save, show

import popfit
from popfit import plots, theory

beetles = theory.rate_from_events(births=400, deaths=150, N=3000)
flatworms = [100, 158, 315, 398, 794]
growth = {
    "r 58.7 a day: minutes to double": theory.doubling_time(theory.convert_rate(58.7, per="day", to="minute")),
    "r 0.0148 a day: days to double": theory.doubling_time(0.0148),
    **{f"50 cows, r 0.365: year {year}": theory.project(50, 0.365, year) for year in (1, 2, 10)},
    "lambda 1.2 a year: lambda a month": theory.convert_lambda(1.2, per="year", to="month"),
    "5.4 billion, doubling in 50 years: after 7": theory.project(5.4, theory.intrinsic_rate(2, 50), 7),
    "3000 beetles, 400 births, 150 deaths: r a month": beetles,
    "the beetles after 6 months": theory.project(3000, beetles, 6),
    "flatworms: r, with observation error": popfit.fit(flatworms, "exponential", error="observation").params["r"],
    "flatworms: r, with process error": popfit.fit(flatworms, "exponential", error="process").params["r"],
    "12% a year: years to double": theory.doubling_time(theory.intrinsic_rate(1.12)),
}
show("Exponential growth", pd.Series(growth))

chance = pd.DataFrame({"b": [0.55, 0.55, 0.0021, 0.0021], "d": [0.5, 0.5, 0.002, 0.002], "N0": [50, 10, 50, 30]})
chance["birth is next"] = theory.birth_is_next(chance["b"], chance["d"])
chance["extinction"] = theory.birth_death_extinction(chance["N0"], chance["b"], chance["d"])
show("Births and deaths as chance events", chance)

show("The discrete logistic", theory.stability("discrete_logistic", {"r": [1.9, 2.4, 2.5, 2.8]}))

effort = np.array([0.1, 0.25, 0.4, 0.5])
rest = theory.harvest_equilibrium(0.5, 1000, effort)
show("A harvested logistic, r 0.5 and K 1000", pd.DataFrame(rest._asdict(), pd.Index(effort, name="effort")))

cycle = {"K": 100, "amplitude": 60, "phase": 0, "period": 1}
seasons = theory.simulate("seasonal_logistic", cycle | {"r": [0.5, 50]}, 80, 800, dt=0.025)
means = {"slow population": seasons[0].iloc[-200:].mean(), "fast population": seasons[1].iloc[-200:].mean()}
show("Mean size when K swings by 60 around 100", pd.Series(means | {"limit": theory.mean_size_under_cycle(100, 60)}))

save("textbook_logistic", plots.paths(theory.simulate("logistic", {"r": 0.5, "K": 100}, [2, 40, 180], 160, dt=0.1)))
save("textbook_births", plots.paths(theory.birth_death_paths(10, 0.55, 0.5, np.linspace(0, 20, 201), n=500, seed=1)))
save("textbook_noise", plots.paths(theory.simulate("exponential", {"r": 0.05}, 20, 40, sigma2=0.01, n=500, seed=1)))
save("textbook_seasons", plots.paths(seasons.loc[:3].set_axis(["r = 0.5", "r = 50"], axis=1)))
