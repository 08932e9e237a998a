"""The default forecaster's tuned numbers: one set for every disease, region, date and target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Found by `benchmarks/forecast_checks.py tune`. Growth and errors are in logs, per week."""

    # How much of the latest growth to believe
    roughness_noise: float = 5.0
    jitter_noise: float = 4.4
    last_days_weight: float = 1.3
    noisy_growth_kept: float = 0.33
    surprise_undone: float = 0.021

    # How it carries on
    first_week_gain: float = 1.4
    damping: float = 0.84
    soft_limit: float = 0.55
    pull: float = 0.048

    # The trend's error
    drift_error: float = 0.091
    drift_per_roughness: float = 0.35
    error_per_roughness: float = 0.44
    error_per_jitter: float = 0.27
    error_per_silent_week: float = 0.23

    # Deaths led by cases
    lead_distrust: float = 0.92
    lead_shrinkage: float = 2.1
    lead_drift_error: float = 0.052
    lead_drift_per_roughness: float = 0.18
    lead_error_per_miss: float = 0.61

    count_error: float = 0.78
    """The multiple of Poisson noise that past errors do not already hold."""


TUNED = Settings()
