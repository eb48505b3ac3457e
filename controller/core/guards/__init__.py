"""What the supervisor watches, one concern to a file."""
