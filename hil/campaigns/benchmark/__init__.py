"""Measures speed and cost. docs/performance.md gives the method."""
