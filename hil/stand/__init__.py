"""The one place where plant, link and controller are put together."""
