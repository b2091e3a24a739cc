"""The SDK's calls, written once. Their signatures and docstrings become those of the sync and async methods."""
