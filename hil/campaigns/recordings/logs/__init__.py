"""A machine's own log, through the controller as in shadow."""
