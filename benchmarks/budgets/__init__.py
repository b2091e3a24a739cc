"""How good a front is after a few hundred trials: ours beside Optuna's and pymoo's."""
