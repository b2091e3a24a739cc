"""The application layer for studies.

`commands` and `queries` are what routes call, and `farming` what a farm calls. Each runs on the study's `actor`,
which keeps a `replica` in step with the journal, and has its `search` draw designs in another process.
"""
