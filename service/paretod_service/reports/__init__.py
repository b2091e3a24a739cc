"""The report of a campaign.

`findings` and `runs_csv` are light enough for the coordinator. `bundle` loads SciPy and Matplotlib, and belongs in
a process of its own.
"""
