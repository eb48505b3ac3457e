"""How the machine and its signal answer the feed, as far as that has shown."""

from dataclasses import dataclass


@dataclass
class Dynamics:
    """It is kept up to date in place, for the law and the guards to read."""

    signal_lag_s: float
    longest_signal_lag_s: float
    servo_lag_s: float
    added_delay_s: float = 0.0
    """Of the signal, beyond the job's."""
    chip_feed: float = 0.0
    """The actual feed per turn of the spindle, in a unit that holds for one cut."""
    least_drive: float = 0.0
    most_drive: float = 0.0
    """The signal that arrives now was made by a chip_feed^n between these, whatever its lag."""
    is_slowed: bool = False
    """The machine has slowed by itself, as in a corner, and the signal has not got over it."""
