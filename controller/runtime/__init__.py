"""Around the core: the loop, the clock, the panel's port, metrics, files kept between starts."""
