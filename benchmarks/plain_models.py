"""The baselines' objectives, in plain Python, as the papers' authors would write them."""

import math
from collections.abc import Sequence

Series = Sequence[Sequence[float]]
"""Active cases, recoveries and deaths."""


def comunian_objective(point: Sequence[float], data: Series) -> float:
    infection, recovery, fatality, start, people = map(float, point)
    growth, days = 2.5e-5 - 3e-5, len(data[0])
    s, i, r, d = people - 1, 1.0, 0.0, 0.0
    curves = [[0.0] * days for _ in data]
    for day in range(round(start), days):
        if day >= 0:
            curves[0][day], curves[1][day], curves[2][day] = i, r, d
        new = infection * s * i / (s + i + r)
        s, i, r, d = (
            s + growth * s - new,
            i + new + (growth - recovery - fatality) * i,
            r + growth * r + recovery * i,
            d + fatality * i,
        )
    return sum(
        math.sqrt(
            sum(((m - y) / max(y, 1e6)) ** 2 for m, y in zip(curve, counts, strict=True)) / days
        )
        for curve, counts in zip(curves, data, strict=True)
    )


def paggi_objective(point: Sequence[float], data: Series, people: float) -> float:
    infection, recovery, fatality, hidden, share = map(float, point)
    s, i, r, d = people, data[0][0], 0.0, 0.0
    a = i * (1 - share) / share
    squares = [0.0, 0.0, 0.0]
    for active, recovered, deaths in zip(*data, strict=True):
        squares[0] += (i - active) ** 2
        squares[1] += (r - recovered) ** 2
        squares[2] += (d - deaths) ** 2
        new = infection * (i + a) * s / people
        s, i, a, r, d = (
            s - new,
            i + share * new - (recovery + fatality) * i,
            a + (1 - share) * new - hidden * a,
            r + recovery * i,
            d + fatality * i,
        )
    return sum(map(math.sqrt, squares))
