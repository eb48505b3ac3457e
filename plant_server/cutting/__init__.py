"""The cutting processes."""
