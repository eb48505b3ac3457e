"""A law or a controller of the user's own, run in a process of its own."""
