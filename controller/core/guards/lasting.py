"""A condition that counts only once it has held for a while."""

import math

from feedcore.bounds import lesser


class Lasting:
    def __init__(self, least_s: float) -> None:
        self._least_s = least_s
        self._since_s = math.inf

    def restart(self) -> None:
        self._since_s = math.inf

    def check(self, is_true: bool, now_s: float) -> bool:
        self._since_s = lesser(self._since_s, now_s) if is_true else math.inf
        return now_s - self._since_s >= self._least_s
