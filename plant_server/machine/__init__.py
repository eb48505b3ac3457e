"""The machine's parts as pure code: servo, spindle, sensors, PLC and timed events."""
