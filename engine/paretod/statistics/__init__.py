"""Whether one algorithm beats another, judged from the indicator values of repeated runs.

A sample holds one value for each run number. NaN stands for a run that failed or is missing, and is left out; an
infinity is a result like any other. No answer is NaN: one that does not exist is None.

Nothing is imported here, so that a campaign's options can be read without loading SciPy.
"""
