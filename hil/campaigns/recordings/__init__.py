"""What a recording gives later: a replay, a table, a machine's report."""
