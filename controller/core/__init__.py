"""The controller as pure code: no clock, socket or file."""
