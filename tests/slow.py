"""Slow and obvious second implementations, written from the equations alone. They share no code with popfit."""

import numpy as np
from scipy import optimize, stats

GROWTH = {
    "exponential": lambda n, p: p["r"] + 0 * n,
    "ricker": lambda n, p: p["r"] * (1 - n / p["K"]),
    "theta_logistic": lambda n, p: p["r"] * (1 - (n / p["K"]) ** p["theta"]),
    "gompertz": lambda n, p: p["b"] * np.log(p["K"] / n),
    "beverton_holt": lambda n, p: p["r"] - np.log(1 + (np.exp(p["r"]) - 1) * n / p["K"]),
}


def simulate(law, params, n, rng, start=None):
    """Simulated true sizes, with process noise if `params` has sigma2."""
    sizes = [start or params["K"]]
    for _ in range(n - 1):
        noise = np.sqrt(params.get("sigma2", 0)) * rng.standard_normal()
        sizes.append(sizes[-1] * np.exp(GROWTH[law](sizes[-1], params) + noise))
    return np.array(sizes)


def _best(residuals):
    n = residuals.shape[-1]
    return float(-n / 2 * (np.log(2 * np.pi * residuals.var(axis=-1).min()) + 1))


def _less_crowding(growth, crowding, most=np.inf):
    """Growth with the best multiple of each row of crowding taken out, the multiple between 0 and `most`."""
    centred = crowding - crowding.mean(axis=-1, keepdims=True)
    slope = -(centred @ growth) / ((centred**2).sum(axis=-1) + 1e-300)
    return growth + np.clip(slope, 0, most)[..., None] * centred


def dense_process(counts):
    """The best log-likelihood of each default law with process error, on dense grids."""
    n, growth = counts[:-1] / counts.max(), np.diff(np.log(counts))
    thetas = np.geomspace(0.01, 10, 1500)[:, None]
    crowdings = np.geomspace(1e-7, 1e7 / n.min(), 3000)[:, None]
    return {
        "exponential": _best(growth),
        "ricker": _best(_less_crowding(growth, n)),
        "gompertz": _best(_less_crowding(growth, np.log(n), most=2)),
        "beverton_holt": _best(np.vstack([growth, growth + np.log1p(crowdings * n), growth + np.log(n)])),
        "theta_logistic": _best(_less_crowding(growth, n**thetas)),
    }


def dense_gompertz_state_space(counts, points=161):
    """The best log-likelihood over a dense grid of c and of the share of variance that is process, edges included.

    The filter is run with intercepts 0 and 1; the innovations are linear in it, so it and the scale have closed forms.
    """
    y = np.log(counts / counts.mean())
    c, share = np.meshgrid(np.sin(np.linspace(-np.pi / 2, np.pi / 2, points)), np.linspace(0, 1, points // 2) ** 3)
    means, variance = [np.full(c.shape, y[0])] * 2, 1 - share
    s00 = s01 = s11 = log_det = 0
    for count in y[1:]:
        means, variance = [a + c * mean for a, mean in enumerate(means)], c * c * variance + share
        spread = variance + 1 - share
        miss, unit = count - means[0], means[1] - means[0]
        s00, s01, s11 = s00 + miss**2 / spread, s01 + miss * unit / spread, s11 + unit**2 / spread
        log_det = log_det + np.log(spread)
        means = [mean + variance / spread * (count - mean) for mean in means]
        variance = variance * (1 - share) / spread
    n = len(y) - 1
    return float((-n / 2 * (np.log(2 * np.pi * (s00 - s01**2 / s11) / n) + 1) - log_det / 2).max())


def dense_gompertz_stationary(counts, points=161):
    """The same from a stationary start, over c and the share of the counts' variance that is the population's."""
    y = np.log(counts / counts.mean())
    c, share = np.meshgrid(*(np.sin(np.linspace(-np.pi / 2, np.pi / 2, n)) for n in (points, points // 2)))
    c, share = c * (1 - 1e-7), (1 + share) / 2
    means, variance = [np.full(c.shape, level) for level in (0.0, 1.0)], share
    s00 = s01 = s11 = log_det = 0
    for count in y:
        spread = variance + (1 - share)
        miss, unit = count - means[0], means[1] - means[0]
        s00, s01, s11 = s00 + miss**2 / spread, s01 + miss * unit / spread, s11 + unit**2 / spread
        log_det = log_det + np.log(spread)
        means = [level + c * (mean + variance / spread * (count - mean) - level) for level, mean in enumerate(means)]
        variance = c * c * variance * (1 - share) / spread + share * (1 - c * c)
    return float((-len(y) / 2 * (np.log(2 * np.pi * (s00 - s01**2 / s11) / len(y)) + 1) - log_det / 2).max())


def stationary_autoregression(counts):
    """The best log-likelihood of log counts as a stationary AR(1), from their joint normal density."""
    y = np.log(np.asarray(counts, dtype=float))
    lags = np.abs(np.subtract.outer(range(len(y)), range(len(y))))

    def cost(p):
        return -stats.multivariate_normal.logpdf(y, np.full(len(y), p[0]), np.exp(p[1]) * np.tanh(p[2]) ** lags)

    return -optimize.minimize(cost, [y.mean(), np.log(y.var()), 0.3], method="Nelder-Mead", tol=1e-9).fun


def grid_filter(counts, law, params, distribution, limit=None, points=1500):
    """The state-space log-likelihood of the counts after the first, by summing over a fine grid of log sizes."""
    logs = np.log(counts[counts > 0])
    x = np.linspace(logs.min() - 6, logs.max() + 3, points)
    n, width = np.exp(x), x[1] - x[0]
    variance = params["sigma2"] + params.get("sigma2_d", 0) / n
    moves = stats.norm.pdf(x[:, None], x + GROWTH[law](n, params), np.sqrt(variance)) * width

    def chance(count):
        if np.isnan(count):
            return np.ones(points)
        if distribution == "poisson" or params.get("dispersion") == 0:
            return stats.poisson.pmf(count, n)
        if distribution == "negbin":
            return stats.nbinom.pmf(count, 1 / params["dispersion"], 1 / (1 + params["dispersion"] * n))
        if count == 0:
            return stats.norm.cdf(np.log(limit), x, np.sqrt(params["tau2"]))
        return stats.norm.pdf(np.log(count), x, np.sqrt(params["tau2"]))

    belief, loglik = chance(counts[0]) / chance(counts[0]).sum(), 0.0
    for count in counts[1:]:
        belief = (moves @ belief) * chance(count)
        loglik += np.log(belief.sum())
        belief /= belief.sum()
    return float(loglik)
