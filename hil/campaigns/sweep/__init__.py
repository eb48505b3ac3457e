"""Grids and Monte Carlo over the keys of a scenario, its job and its profile."""
