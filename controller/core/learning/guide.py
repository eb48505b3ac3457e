"""One map in use through one part."""

from controller.core.job import Job
from controller.core.learning.comparison import LoadCheck
from controller.core.learning.follower import Follower
from controller.core.learning.gauge import LEAST_DRIVE, NOWHERE, Gauged, StationMeter
from controller.core.learning.load_map import LoadMap
from controller.core.learning.look_ahead import LookAhead
from controller.core.learning.movement import Movement
from controller.core.learning.revision import Revision
from controller.core.learning.seam import Known


class Guide:
    def __init__(self, load_map: LoadMap, job: Job) -> None:
        assert job.learn
        self.map = load_map
        self.follower = Follower(load_map, job.learn.path_tolerance_mm)
        self.check = LoadCheck(load_map, job)
        self.revision = Revision(load_map, job)
        self._ahead = LookAhead(load_map, job)
        self._meter = StationMeter(self._revise)

    def follow(self, move: Movement, cut: Gauged | None, known: Known) -> None:
        follower, meter = self.follower, self._meter
        follower.update(move)
        is_on_it = follower.is_on_path and move.is_feeding and move.point_mm is not None
        meter.add(follower.station if is_on_it else NOWHERE, cut, move.now_s)
        is_plain = cut and cut.drive >= LEAST_DRIVE and not cut.is_rippling
        if cut and is_plain and meter.station != NOWHERE and follower.is_sure:
            self.check.add(meter.station, cut, move, known)

    def highest_pct(self, reference: float, servo_lag_s: float) -> float:
        station, at_s = self.follower.station, self.follower.at_s
        return self._ahead.highest_pct(station, at_s, reference, servo_lag_s, self.check.level)

    def _revise(self, station: int, load: float, drive: float, rippled: bool) -> None:
        self.revision.add(station, load, drive, self.check.level.share, rippled=rippled)

    def revised(self) -> LoadMap:
        self._meter.close()
        return self.revision.finished()
