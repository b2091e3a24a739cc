"""Work that runs on Ray: the trials of farmed studies, and the runs of campaigns."""
