"""Farms: each keeps one study's evaluator busy on Ray or a batch queue."""
