"""Packs pi.c as an FMU: python build.py pi.fmu [--fmi 3]. It needs `cc`, and FMPy's headers."""

import argparse
import re
import subprocess
import tempfile
import zipfile
from pathlib import Path

import fmpy

HEADERS = Path(fmpy.__file__).with_name("c-code")
# Name, causality and start value, in the order of the value references in pi.c.
VARIABLES = [
    ("signal", "input", 0),
    ("override_pct", "output", None),
    ("reference", "parameter", 1),
    ("engage_above", "parameter", 0),
    ("min_pct", "parameter", 10),
    ("max_pct", "parameter", 100),
    ("period_ms", "parameter", 10),
    ("kp", "parameter", 60),
    ("ki", "parameter", 350),
    ("signal_valid", "input", "false"),
]
# The standard wants every function to be there. These succeed, and the others refuse.
SUCCEEDING = "SetupExperiment|(Enter|Exit)InitializationMode|Terminate|SetDebugLogging"


def describe(fmi):
    lines = []
    for reference, (name, causality, start) in enumerate(VARIABLES):
        kind = "Boolean" if start == "false" else {2: "Real", 3: "Float64"}[fmi]
        variability = "fixed" if causality == "parameter" else "discrete"
        keys = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        keys += f' variability="{variability}"'
        start = "" if start is None else f' start="{start}"'
        as_2 = f"<ScalarVariable {keys}><{kind}{start}/></ScalarVariable>"
        lines.append(as_2 if fmi == 2 else f"<{kind} {keys}{start}/>")
    if fmi == 2:
        token, unknown = "guid", '<Unknown index="2"/>'
        structure = f"<Outputs>{unknown}</Outputs><InitialUnknowns>{unknown}</InitialUnknowns>"
    else:
        token = "instantiationToken"
        structure = '<Output valueReference="1"/><InitialUnknown valueReference="1"/>'
        lines.append('<Float64 name="time" valueReference="99" causality="independent"/>')
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<fmiModelDescription fmiVersion="{fmi}.0" modelName="pi" {token}="feedbench-pi">',
            '<CoSimulation modelIdentifier="pi"/>',
            *("<ModelVariables>", *lines, "</ModelVariables>"),
            f"<ModelStructure>{structure}</ModelStructure>",
            "</fmiModelDescription>",
        ]
    )


def write_stubs(fmi, source):
    header = (HEADERS / f"fmi{fmi}Functions.h").read_text(encoding="utf-8")
    lines = []
    for name in re.findall(rf"FMI{fmi}_Export\s+\w+TYPE\s+(\w+);", header):
        if name.endswith(("GetVersion", "GetTypesPlatform")):
            text = f"{fmi}.0" if name.endswith("Version") else "default"
            lines.append(f'const char *{name}(void) {{ return "{text}"; }}')
        elif "Instantiate" in name and f"{name}(" not in source:
            lines.append(f"void *{name}() {{ return 0; }}")
        elif f"{name}(" not in source:
            lines.append(f"int {name}() {{ return {0 if re.search(SUCCEEDING, name) else 3}; }}")
    return "\n".join(lines)


def build(fmu, fmi=2, source=Path(__file__).with_name("pi.c")):  # noqa: B008
    with tempfile.TemporaryDirectory() as scratch:
        stubs, library = Path(scratch, "stubs.c"), Path(scratch, f"pi{fmpy.sharedLibraryExtension}")
        stubs.write_text(write_stubs(fmi, source.read_text(encoding="utf-8")), encoding="utf-8")
        # Without fused multiply-adds it rounds as Python does.
        options = ["-shared", "-fPIC", "-ffp-contract=off", f"-DFMI_VERSION={fmi}", f"-I{HEADERS}"]
        subprocess.run(["cc", *options, source, stubs, "-o", library, "-lm"], check=True)
        platform = fmpy.platform if fmi == 2 else fmpy.platform_tuple
        with zipfile.ZipFile(fmu, "w", zipfile.ZIP_DEFLATED) as packed:
            packed.writestr("modelDescription.xml", describe(fmi))
            packed.write(library, f"binaries/{platform}/{library.name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fmu", type=Path)
    parser.add_argument("--fmi", type=int, choices=(2, 3), default=2)
    build(**vars(parser.parse_args()))
