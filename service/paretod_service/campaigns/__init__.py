"""Campaigns: whole optimisations as Ray tasks, their results, and their reports."""
