"""The farm: evaluators that the operator registered, kept busy on Ray."""
