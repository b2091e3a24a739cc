"""The report of a campaign. Only `findings` is for the coordinator: the rest loads SciPy and Matplotlib."""
