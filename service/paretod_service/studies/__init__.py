"""Studies as a server holds them: by name, each at a desk that runs its commands in order."""
