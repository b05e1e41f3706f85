"""A portfolio of assets that do not move together: by best return, and by least correlation."""

import bisect

import numpy as np

import mwc_gpu as mwc

ASSETS, DAYS, SECTORS, CHOSEN = 300, 250, 8, 10

# Made-up daily returns: each asset follows the market and its sector, with noise of its own.
random = np.random.default_rng(0)
market, sectors = random.normal(size=DAYS), random.normal(size=(SECTORS, DAYS))
daily = random.uniform(0.2, 1.0, (ASSETS, 1)) * market + random.normal(size=(ASSETS, DAYS))
daily += random.uniform(0.3, 1.0, (ASSETS, 1)) * sectors[random.integers(SECTORS, size=ASSETS)]
correlation, returns = np.abs(np.corrcoef(daily)), random.uniform(0.01, 0.12, ASSETS)
correlation = np.maximum(correlation, correlation.T)  # rounding leaves it not quite symmetric

# Two assets are adjacent if they may be held together.
best = mwc.solve(correlation <= 0.15, returns, max_size=CHOSEN)
print(
    f"{len(best.vertices)} assets with a mean return of {best.weight / CHOSEN:.2%}: {best.status}"
)


def is_enough(most: float) -> bool:
    """Tell whether there are enough assets of which no two are more correlated than this."""
    result = mwc.solve(correlation <= most, max_size=CHOSEN, min_weight=CHOSEN)
    return result.status != "infeasible"


# The least worst correlation is one of those that occur, so bisect among them.
levels = np.unique(correlation)
least = levels[bisect.bisect_left(levels, True, key=is_enough)]
print(f"the least worst correlation among {CHOSEN} assets is {least:.3f}")
