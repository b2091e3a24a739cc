"""Mating and environmental selection: fitness, density estimates and archives."""
