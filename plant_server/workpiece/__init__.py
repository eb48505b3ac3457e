"""What the tool meets along its path."""
