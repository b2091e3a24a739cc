"""The report's figures: one module for each kind, and `gallery`, which chooses and saves them."""
