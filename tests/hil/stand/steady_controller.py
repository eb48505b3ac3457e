"""A controller that can step, and no more."""

from controller import Command


class Steady:
    def __init__(self, job):
        self._cycles = 0
        print("a stray line")

    def step(self, reading, now_s):
        self._cycles += 1
        return Command(60.0, self._cycles, False, enable=self._cycles > 5, state="cruising")
