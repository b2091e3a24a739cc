"""A function's module is imported once, and each trial is a fork of that process.

These modules run in the function's process, where the SDK is not loaded. So their imports are relative.
"""
