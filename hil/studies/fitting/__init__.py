"""Fitting process models to tables of trial cuts."""
