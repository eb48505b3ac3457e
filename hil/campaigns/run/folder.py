"""The folder of a run."""

from pathlib import Path

import tomli_w

from controller.runtime.map_file import save_maps
from hil.stand.controllers import ControllerFiles
from hil.stand.setup import Setup
from hil.stand.task_file import task_text


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.recording = path / "run.mcap"
        self.result = path / "result.json"
        self.signoff = path / "signoff.json"
        self.junit = path / "junit.xml"
        self.report = path / "report.html"
        self.plant_log = path / "plant.log"
        self.controller_log = path / "controller.log"
        self.panel_log = path / "panel.log"
        self.scenario = path.absolute() / "inputs" / "scenario.toml"
        self.job = self.scenario.with_name("job.toml")
        self.profile = self.scenario.with_name("machine.toml")
        self.task = self.scenario.with_name("task.json")
        self.first_map = self.scenario.with_name("start.map")
        self.for_controller = ControllerFiles(
            self.job, self.profile, self.controller_log, self.task
        )

    def clear(self) -> None:
        """Remove an earlier run's files, so that none is taken for this one's. Others stay."""
        for file in (
            *(self.result, self.signoff, self.junit, self.report, self.recording),
            *(self.plant_log, self.controller_log, self.panel_log, self.first_map),
        ):
            file.unlink(missing_ok=True)

    def write_inputs(self, setup: Setup) -> None:
        """The settings in full, as files that the children read and that repeat the run."""
        config = setup.config()
        config["scenario"] |= {"job": self.job.name, "profile": self.profile.name}
        self.scenario.parent.mkdir(exist_ok=True)
        if setup.maps:
            save_maps(self.first_map, setup.job, setup.maps)
        self.task.write_text(task_text(setup), encoding="utf-8", newline="\n")
        for key, file in (
            ("scenario", self.scenario),
            ("job", self.job),
            ("profile", self.profile),
        ):
            file.write_text(tomli_w.dumps(config[key]), encoding="utf-8", newline="\n")
