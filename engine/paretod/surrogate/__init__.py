"""A model of the simulator, and what it expects of designs that have not been run."""
