"""The whole machine: parts, cut, faults and camera put together, and sampled."""
