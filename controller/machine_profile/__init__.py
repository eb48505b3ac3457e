"""Where a machine keeps its signals, and how to decode them."""
