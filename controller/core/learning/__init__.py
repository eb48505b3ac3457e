"""Learns the load along a program from part to part, and proposes a feed from it."""
