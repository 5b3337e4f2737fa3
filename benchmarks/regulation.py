"""How often the test of density dependence says yes at the 5% level, on simulated censuses.

python benchmarks/regulation.py
"""

import numpy as np
from simulated import Setting

import popfit

# The truth, the law tested, what else the test is told, the number of censuses, and of simulations in each test.
CASES = [
    *[(Setting("exponential", "process", n, r, 0.2), "ricker", {}, 2000, 199) for n in (15, 28, 60) for r in (0, 0.05)],
    (Setting("exponential", "process", 28, 0, 0.2), "gompertz", {}, 2000, 199),
    (Setting("exponential", "both", 15, 0, 0.2, 0.2), "gompertz", {}, 600, 99),
    (Setting("exponential", "both", 28, 0, 0.2, 0.2), "gompertz", {}, 600, 99),
    (Setting("exponential", "both", 28, 0.05, 0.1, 0.2), "gompertz", {}, 600, 99),
    (Setting("exponential", "both", 60, 0, 0.1, 0.2), "gompertz", {}, 600, 99),
    (Setting("exponential", "both", 28, 0, 0.2, 0.2), "ricker", {}, 300, 19),
    (Setting("exponential", "poisson", 28, 0, 0.2, size=30), "ricker", {}, 300, 19),
    (Setting("exponential", "both", 28, 0, 0.2, 0.2), "ricker", {"error": "process"}, 1000, 199),
    (Setting("ricker", "process", 28, 0.8, 0.2), "ricker", {}, 2000, 199),
    (Setting("ricker", "process", 28, 0.3, 0.2), "ricker", {}, 1000, 199),
    (Setting("ricker", "both", 28, 0.8, 0.2, 0.2), "gompertz", {}, 300, 99),
]

if __name__ == "__main__":
    print("| truth | r | error | counts | tested | censuses | says yes |\n" + "|---" * 7 + "|")
    for index, (setting, law, told, runs, n_boot) in enumerate(CASES):
        rng, options = np.random.default_rng([2026, index]), setting.options | told
        tests = [
            popfit.density_dependence(setting.census(rng)[0], law, n_boot=n_boot, seed=rng, **options).p_value
            for _ in range(runs)
        ]
        truth = f"{setting.law} | {setting.pull} | {setting.error} | {setting.counts}"
        print(f"| {truth} | {law}, {options['error']} | {runs} | {np.mean(np.array(tests) <= 0.05):.1%} |", flush=True)
