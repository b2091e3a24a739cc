"""The four papers' campaigns, their published figures, and how ours compare."""
