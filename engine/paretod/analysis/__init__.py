"""Looking at a study: picking trials by limits, recommending one, and what the dashboard draws."""
