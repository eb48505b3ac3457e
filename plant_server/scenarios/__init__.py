"""The plant's part of a scenario, and the built-in scenarios."""
