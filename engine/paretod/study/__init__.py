"""A study as a state machine: commands decide, events record, and the state follows from the events alone."""
