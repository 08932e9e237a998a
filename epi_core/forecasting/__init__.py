"""Probabilistic forecasts, the reproduction number, scores and backtests."""
