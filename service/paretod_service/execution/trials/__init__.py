"""Farms: each keeps one study's evaluator busy on Ray."""
