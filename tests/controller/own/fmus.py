"""The example FMU, as it is or with a flaw."""

import runpy
import shutil
import zipfile

import pytest

from tests.support import CHECKOUT

EXAMPLES = CHECKOUT / "examples" / "controllers"
_STEP = "static void step(Model *model) {"


def build_fmu(path, fmi=2, *, each_step="", in_source=("", ""), in_description=("", "")):
    if not shutil.which("cc"):
        pytest.skip("needs the system packages gcc and libc6-dev")
    text = (EXAMPLES / "c-fmu" / "pi.c").read_text().replace(_STEP, _STEP + each_step)
    (source := path.with_suffix(".c")).write_text(text.replace(*in_source))
    runpy.run_path(str(EXAMPLES / "c-fmu" / "build.py"))["build"](path, fmi, source)
    with zipfile.ZipFile(path) as packed:
        files = {name: packed.read(name) for name in packed.namelist()}
    files["modelDescription.xml"] = files["modelDescription.xml"].decode().replace(*in_description)
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return path
