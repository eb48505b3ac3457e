"""A trapezoid of speed along one move, followed exactly for any length of time."""

import math

from feedcore.bounds import greater, lesser

_NEAR_MM = 1e-9


def travel(
    left_mm: float, speed: float, wanted: float, end_speed2: float, accel: float, seconds: float
) -> tuple[float, float, float]:
    """Head for the `wanted` speed, and brake in time for the move's end. Speeds are in mm/s.

    Returns the distance left, which is exactly 0 at the end, the speed, and the time left over.
    """
    while left_mm > _NEAR_MM:
        speed2, reach2 = speed * speed, 2 * accel * left_mm
        before_braking_mm = (end_speed2 + reach2 - speed2) / (2 * accel)
        if before_braking_mm <= _NEAR_MM:
            target = math.sqrt(greater(speed2 - reach2, 0.0))
            if target >= speed:
                break
        elif speed < wanted:
            target = lesser(wanted, math.sqrt(speed2 + lesser(accel * before_braking_mm, reach2)))
        elif speed > wanted:
            target = greater(wanted, math.sqrt(greater(speed2 - reach2, 0.0)))
        else:
            target = speed
        if target == speed:
            distance_mm = lesser(before_braking_mm, left_mm)
            if speed * seconds < distance_mm:
                return left_mm - speed * seconds, speed, 0.0
            seconds -= distance_mm / speed
        else:
            phase_s = abs(target - speed) / accel
            if seconds < phase_s:
                target = speed + (target - speed) * seconds / phase_s
                return greater(left_mm - (speed + target) / 2 * seconds, 0.0), target, 0.0
            seconds -= phase_s
            distance_mm = (speed + target) / 2 * phase_s
            if before_braking_mm <= _NEAR_MM:
                return 0.0, target, seconds
        left_mm, speed = left_mm - distance_mm, target
    return 0.0, speed, seconds
