"""Values as the papers print them. Nothing here is a result of ours."""

from typing import NamedTuple


class ComunianTest(NamedTuple):
    about: str
    first_day: int
    day_after_last: int
    minimum: float
    iterations: int
    evaluations: int
    means: tuple[float, ...]
    """Of COMUNIAN_PARAMETERS, over 10 runs."""


COMUNIAN_PARAMETERS = (
    "infection_rate",
    "recovery_rate",
    "fatality_rate",
    "start_day",
    "initial_population",
)
# Tables 2 and 4 to 6. The means of F and G stand as printed, which appears to swap them.
COMUNIAN_TESTS = {
    "A": ComunianTest(
        "all days", 0, 101, 7.462e-3, 125, 11_316, (0.1381, 1.761e-2, 8.24e-3, -42.8, 2.111e5)
    ),
    "B": ComunianTest(
        "first 33 days", 0, 33, 2.102e-5, 31, 3_312, (0.26, 3.27e-3, 6e-3, 7.6, 5.44e7)
    ),
    "C": ComunianTest(
        "middle 33 days", 34, 67, 2.60e-3, 190, 19_338, (0.185, 1.88e-2, 1.52e-2, -18.5, 3.2e5)
    ),
    "D": ComunianTest(
        "last 33 days", 68, 101, 8.3164e-3, 140, 11_802, (0.12229, 1.694e-2, 7.929e-3, -59, 2.194e5)
    ),
    "E": ComunianTest(
        "relative errors", 0, 101, 2.35, 41, 8_859, (0.17, 1.3e-2, 1.2e-2, 9.3, 3.5e7)
    ),
    "F": ComunianTest(
        "deaths only", 0, 101, 4.9e-4, 320, 31_566, (0.1384, 1.556e-2, 1.450e-3, -56.4, 2.042e6)
    ),
    "G": ComunianTest(
        "under-reporting", 0, 101, 5.2032e-2, 83, 7_788, (0.28, 2.3e-2, 1.2e-2, -10.1, 1.0e7)
    ),
}
COMUNIAN_DELAY_PER_TENFOLD = 15

CALAFIORE_PARAMETERS = (
    "undercount",
    "infection_rate",
    "recovery_rate",
    "fatality_rate",
    "exposed_share",
)
CALAFIORE_TABLE = {
    "Italy": (63.135, 0.21542, 0.017129, 0.011832, 0.12384),
    "Abruzzo": (81.9764, 0.254559, 0.0102637, 0.0112523, 0.1874),
    "Basilicata": (91.741, 0.250907, 0.00302937, 0.00467164, 0.0923),
    "Calabria": (83.423, 0.201084, 0.00547199, 0.00792437, 0.0832),
    "Campania": (54.7853, 0.142671, 0.00531024, 0.00900027, 0.157),
    "Emilia-Romagna": (60.3835, 0.19317, 0.0117399, 0.0120007, 0.222727),
    "Friuli Venezia Giulia": (62.7827, 0.239275, 0.0255812, 0.00826425, 0.0863636),
    "Lazio": (84.3756, 0.22341, 0.0137916, 0.00655099, 0.0545455),
    "Liguria": (26.7945, 0.238016, 0.0199404, 0.0161546, 0.0636364),
    "Lombardia": (17.9974, 0.189301, 0.0307642, 0.0208288, 0.0863636),
    "Marche": (25.9947, 0.196325, 0.000527925, 0.0112068, 0.0681818),
    "Molise": (79.5772, 0.197276, 0.0167297, 0.006787, 0.352),
    "Piemonte": (33.1924, 0.231923, 0.00606022, 0.0104308, 0.0772727),
    "Puglia": (85.9751, 0.211897, 0.0029805, 0.00664412, 0.152),
    "Sardegna": (24.518, 0.213762, 0.0100864, 0.00538705, 0.250),
    "Sicilia": (43.672, 0.195245, 0.0112913, 0.00831225, 0.0512),
    "Toscana": (41.1898, 0.186643, 0.00380713, 0.00641778, 0.0681818),
    "Trentino-Alto Adige": (17.1976, 0.213756, 0.0170006, 0.0104204, 0.0590909),
    "Umbria": (72.3795, 0.347926, 0.0311456, 0.00387433, 0.0863636),
    "Valle d'Aosta": (10.7997, 0.29359, 0.00565177, 0.0112402, 0.0532),
    "Veneto": (22.7958, 0.19047, 0.00938741, 0.00509062, 0.05),
}

# Table 1, scenario (b): by provinces and order, the error and interval length of β, then of γ.
BORRI_TABLE = {
    (5, 1): (9.99, 0.17, 23.01, 0.014),
    (5, 2): (18.08, 0.13, 17.62, 0.013),
    (10, 1): (4.91, 0.08, 11.14, 0.012),
    (10, 2): (8.37, 0.03, 5.30, 0.008),
}
