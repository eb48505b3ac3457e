"""An FMI 2 or 3 co-simulation FMU, through FMPy."""

from pathlib import Path
from typing import Any

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.own.guest.answers import Answer, Rules, read_fields
from controller.own.guest.fmu_variables import FmuWiring, Variable, job_values, step_values
from controller.own.guest.places import BrokenRule

_FMI_2_ACCESSORS = {"Enumeration": "Integer"}
_FMI_3_ACCESSORS = {"Enumeration": "Int64"}


class FmuFile:
    def __init__(self, path: Path, content: bytes, rules: Rules, scratch: Path) -> None:
        self._name, self._rules = path.name, rules
        self._instance: Any = None
        self._last_words = ""
        try:
            import fmpy
        except ImportError:
            raise self._refusal("an FMU needs FMPy: pip install 'feedbench[fmu]'") from None
        self._folder = scratch / "unpacked"
        # An earlier run of this process may have unpacked it.
        is_new = not self._folder.exists()
        try:
            if is_new:
                (scratch / "packed.fmu").write_bytes(content)
                fmpy.extract(scratch / "packed.fmu", self._folder)
            # Exporters differ in details that the schema forbids and that do not matter here.
            self._description = fmpy.read_model_description(self._folder, validate=False)
        except Exception as error:
            cause = str(error).replace(f"{self._folder}", "")
            raise self._refusal(f"expected an FMU, but it cannot be read: {cause}") from None
        version = str(self._description.fmiVersion)
        if version[0] not in "23" or self._description.coSimulation is None:
            kind = "" if self._description.coSimulation else " for model exchange"
            raise self._refusal(f"expected FMI 2 or 3 co-simulation, got FMI {version}{kind}")
        self._is_fmi_2 = version[0] == "2"
        if fmpy.platform not in (platforms := fmpy.supported_platforms(self._folder)):
            advice = (
                f"run `fmpy compile {path.name}`" if "c-code" in platforms else "export it here"
            )
            has = ", ".join(platforms) or "none"
            raise self._refusal(f"has no binary for {fmpy.platform} (it has {has}); {advice}")

    def make(self, job: Job) -> None:
        self.close()
        try:
            self._wiring = FmuWiring(self._description.modelVariables, job)
        except ValueError as error:
            raise self._refusal(str(error)) from None
        self._job, self._steps = job, 0
        try:
            self._instance = self._instantiate()
            self._set(self._wiring.fixed, job_values(job) | job.parameters)
            if self._is_fmi_2:
                self._instance.setupExperiment(startTime=0.0)
            self._instance.enterInitializationMode()
            self._instance.exitInitializationMode()
        except Exception as error:
            raise self._refusal(f"it did not start: {error}") from None

    def neighbours(self) -> list[str]:
        return []

    def restart(self, override_pct: float) -> None:
        """An FMU learns the override in force from `actual_override_pct`."""

    def step(self, reading: Reading, now_s: float) -> Answer:
        # Always one period: an FMU with a fixed-step solver takes no other.
        period_s, instance = self._job.control.period_ms / 1000, self._instance
        try:
            self._set(self._wiring.inputs, step_values(reading, now_s))
            outcome = instance.doStep(self._steps * period_s, period_s)
            outputs = {name: self._get(each) for name, each in self._wiring.outputs.items()}
        except Exception as error:
            raise self._refusal(str(error)) from None
        if not self._is_fmi_2 and outcome[1]:
            raise self._refusal("it asked to end the simulation")
        self._steps += 1
        try:
            return read_fields(outputs, self._rules)
        except ValueError as error:
            raise self._refusal(f"it gave {error}") from None

    def close(self) -> None:
        if instance := self._instance:
            self._instance = None
            instance.terminate()
            instance.freeInstance()

    def _instantiate(self) -> Any:
        from fmpy import instantiate_fmu

        def log(*told: Any) -> None:
            """FMI 2 has one more argument in front."""
            status, _, message = told[-3:]
            text = (message or b"").decode(errors="replace")
            print(f"{self._name}: {text}")
            self._last_words = text if status else self._last_words

        return instantiate_fmu(str(self._folder), self._description, "CoSimulation", logger=log)

    def _set(self, variables: dict[str, Variable], values: dict[str, Any]) -> None:
        """A value that is missing leaves the last one in place."""
        for name, variable in variables.items():
            if (value := values[name]) is not None:
                kinds = {"Real": float, "Float32": float, "Float64": float, "Boolean": bool}
                cast = (kinds | {"String": str}).get(variable.type, round)
                self._accessor("set", variable)([variable.valueReference], [cast(value)])

    def _get(self, variable: Variable) -> object:
        return self._accessor("get", variable)([variable.valueReference])[0]

    def _accessor(self, verb: str, variable: Variable) -> Any:
        renamed = _FMI_2_ACCESSORS if self._is_fmi_2 else _FMI_3_ACCESSORS
        return getattr(self._instance, verb + renamed.get(variable.type, variable.type))

    def _refusal(self, text: str) -> BrokenRule:
        words = f" Its last words: {self._last_words}" if self._last_words else ""
        return BrokenRule(f"{self._name}: {text}{words}")
