"""Installs one image's share of Feedbench. The versions come from pyproject.toml alone."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
PIP_SECRETS = {
    "PIP_CONFIG_FILE": Path("/run/secrets/pip_conf"),
    "PIP_CERT": Path("/run/secrets/pip_cert"),
}
# Named one by one, so that a library added for the bench stays out of the other images.
CONTROLLER_LIBRARIES = {
    *("asyncua", "click", "cryptography", "mcap", "numpy", "opencv-python-headless", "pillow"),
    *("prometheus-client", "pydantic", "simplejpeg", "structlog", "zstandard"),
}
LIBRARIES = {"controller": CONTROLLER_LIBRARIES, "plant": {*CONTROLLER_LIBRARIES, "openpyxl"}}
PACKAGES_LEFT_OUT = {
    "controller": ("hil", "plant_server"),
    "plant": ("hil", "controller"),
    "bench": (),
}
SCRIPTS = {
    "controller": "feedbench-controller",
    "hil": "feedbench",
    "plant_server": "feedbench-plant",
}
PROJECT = tomllib.loads((SOURCE / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def requirements(image: str, extras: str) -> list[str]:
    by_name = {re.split(r"[^\w.-]", each)[0]: each for each in PROJECT["dependencies"]}
    wanted = [by_name[name] for name in sorted(LIBRARIES.get(image, by_name))]
    offered = PROJECT["optional-dependencies"].keys() - {"dev"}
    for extra in extras.replace(",", " ").split():
        if extra not in offered:
            sys.exit(f"EXTRAS: expected some of {', '.join(sorted(offered))}, got {extra!r}")
        wanted += PROJECT["optional-dependencies"][extra]
    return wanted


def pip_install(*arguments: str) -> None:
    given = {name: str(f) for name, f in PIP_SECRETS.items() if f.is_file() and f.stat().st_size}
    words = [sys.executable, "-m", "pip", "install", "--no-cache-dir", *arguments]
    if code := subprocess.run(words, env=os.environ | given).returncode:
        sys.exit(code)


def remove(packages: tuple[str, ...]) -> None:
    for package in packages:
        shutil.rmtree(Path(sysconfig.get_path("purelib"), package))
        Path(sysconfig.get_path("scripts"), SCRIPTS[package]).unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["libraries", "program"])
    parser.add_argument("image", choices=PACKAGES_LEFT_OUT)
    parser.add_argument("--extras", default="")
    options = parser.parse_args()
    pip_install(*requirements(options.image, options.extras))
    if options.part == "program":
        pip_install("--no-deps", str(SOURCE))
        remove(PACKAGES_LEFT_OUT[options.image])


if __name__ == "__main__":
    main()
