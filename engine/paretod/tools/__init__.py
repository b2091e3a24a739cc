"""What the command line asks of the engine as a whole: listing it, and compiling it."""
