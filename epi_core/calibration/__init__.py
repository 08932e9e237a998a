"""Fitting a model to an outbreak: windows, objectives, optimizers and the checks on a fit."""
