"""All that a server keeps as one file, made while it serves and put back whole or not at all."""
