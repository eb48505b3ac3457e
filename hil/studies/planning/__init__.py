"""Planning cuts: run sheets for trials, and cutting conditions."""
