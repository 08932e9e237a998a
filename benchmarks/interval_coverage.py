"""How often the 95% intervals hold the truth, on outbreaks simulated without EpiFit's engine.

usage: python -m benchmarks.interval_coverage [OUTBREAKS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import epi_core
from benchmarks.timing import print_table

PEOPLE, FIRST_CASES = 200_000, 20
NAMES = ("infection_rate", "recovery_rate", "fatality_rate", "R0")


def outbreak(seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """SIRD with random rates, length and negative-binomial noise on the new counts."""
    random = np.random.default_rng(seed)
    gamma, mu, r0 = random.uniform(0.07, 0.2), random.uniform(0.002, 0.01), random.uniform(1.8, 3.2)
    beta, size = r0 * (gamma + mu), random.uniform(10, 60)
    days = int(random.uniform(0.7, 1.5) * np.log(PEOPLE / FIRST_CASES) / (beta - gamma - mu))

    def slopes(_: float, y: np.ndarray) -> list[float]:
        new = beta * y[0] * y[1] / PEOPLE
        return [-new, new - (gamma + mu) * y[1], gamma * y[1], mu * y[1]]

    start = [PEOPLE - FIRST_CASES, FIRST_CASES, 0, 0]
    s, _, r, d = solve_ivp(
        slopes, (0, days), start, t_eval=np.arange(days + 1), rtol=1e-9, atol=1e-9
    ).y
    table = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=days + 1)})
    for name, total in (("total_cases", PEOPLE - s), ("total_recovered", r), ("total_deaths", d)):
        new = random.negative_binomial(size, size / (size + np.diff(total)))
        table[name] = np.r_[0, new.cumsum()] + round(total[0])
    return table, dict(zip(NAMES, (beta, gamma, mu, r0), strict=True))


def covered(seed: int) -> list[dict[str, object]]:
    table, truth = outbreak(seed)
    spec = epi_core.make_spec(
        file=table, population=PEOPLE, start="2024-01-01", end=table["date"].iloc[-1], seed=seed
    )
    usual, likelihood = epi_core.fit(spec), epi_core.fit(spec, objective="negative-binomial")
    spans = {
        f"Bootstrap, {fit.spec.objective}": {
            row.parameter: (row.lower, row.upper)
            for row in epi_core.bootstrap(fit).to_frame().itertuples()
        }
        for fit in (usual, likelihood)
    }
    spans["Profile, negative-binomial"] = {
        name: profile.span for name, profile in epi_core.profiles(likelihood).items()
    }
    return [
        {
            "method": method,
            **{n: (ends[n][0] or 0) <= truth[n] <= (ends[n][1] or np.inf) for n in NAMES},
        }
        for method, ends in spans.items()
    ]


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    with ProcessPoolExecutor() as pool:
        rows = [row for result in pool.map(covered, range(count)) for row in result]
    shares = pd.DataFrame(rows).groupby("method", sort=False).mean()
    print_table(
        ("Interval", *NAMES),
        *((method, *(f"{s:.1%}" for s in row)) for method, row in shares.iterrows()),
    )


if __name__ == "__main__":
    main()
