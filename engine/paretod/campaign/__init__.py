"""Benchmark campaigns: what a user asks for, the runs that it comes to, and one run's score."""
