"""One judged run."""
