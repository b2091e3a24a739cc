"""Constrained Bayesian optimisation: Gaussian-process surrogates, an acquisition function and its optimiser."""
