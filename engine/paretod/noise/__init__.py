"""Results that differ from run to run: estimating their means, and choosing which designs to repeat."""
