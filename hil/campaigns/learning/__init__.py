"""Maps of the load: one predicted before the first part, and what learning gains."""
