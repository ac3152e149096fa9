"""Solve for power 0.8, then simulate the real default test at that size. Takes a few minutes."""

import math

import pandas as pd
from scipy import stats

from smoothtests_ext import SmoothedMedianPower, SmoothedWilcoxonPower, simulate_power

PLANS = {"median": SmoothedMedianPower, "wilcoxon": SmoothedWilcoxonPower}
LAWS = {
    "normal": stats.norm(),
    "Laplace": stats.laplace(),
    "Cauchy": stats.cauchy(),
    "lognormal": stats.lognorm(1),
}
ROUGH_SIZES = (15, 18, 25, 60, 500)
RUNS = 10_000

rows = []
for test, plan_for in PLANS.items():
    for name, law in LAWS.items():
        plan = plan_for(law)
        for ratio, side in ((1, "two-sided"), (1, "larger"), (3, "two-sided"), (3, "smaller")):
            settings = {"alpha": 0.05, "power": 0.8, "ratio": ratio, "alternative": side}
            for rough in ROUGH_SIZES:
                shift = plan.solve_power(nobs1=rough - 0.5, **settings)
                n = math.ceil(plan.solve_power(effect_size=shift, **settings))
                runs = RUNS // 2 if n > 100 else RUNS
                rates = simulate_power(
                    test,
                    law,
                    shift,
                    (n, n * ratio),
                    alternative=side,
                    n_simulations=runs,
                    rng=len(rows),
                    progress=False,
                )
                rows.append(
                    {
                        "test": test,
                        "law": name,
                        "ratio": ratio,
                        "n": n,
                        "power": rates["power"].item(),
                    }
                )

table = pd.DataFrame(rows)
print(table.groupby(["test", "law"])["power"].agg(["count", "min", "max"]).to_string())
outside = table[~table["power"].between(0.77, 0.84)]
print(f"{len(outside)} of {len(table)} plans lie outside 0.77 to 0.84.")
if len(outside):
    print(outside.to_string())
