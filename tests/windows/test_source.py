"""What neither `mypy --platform win32` nor a run on Linux would notice."""

import ast
import functools
import re
import struct
import subprocess

import pytest

from feedcore.process.own_packages import PACKAGES
from feedcore.process.platform.windows import Windows
from tests.support import CHECKOUT

MAY_KNOW = ("feedcore/process/platform/", "plant_server/linuxcnc/")
# Its groups that measure memory refuse to run on Windows.
READS_PROC = "hil/campaigns/benchmark/"
UNIX_ONLY = re.compile(
    r"sys\.platform|os\.name\b|platform\.system|shlex\.(quote|join)|add_signal_handler|add_reader"
    r"|\b(import|from) (fcntl|grp|msvcrt|pwd|resource|select|termios|winreg)\b|ctypes\.CDLL\(None"
    r"|pass_fds|preexec_fn|process_group|start_new_session|SO_REUSEADDR|os\.kill\("
    r"""|["'](fork|forkserver)["']|["']/(proc|dev|tmp)\b|%-[dHIm]"""
)


@functools.cache
def sources():
    return {
        name: file.read_text(encoding="utf-8")
        for package in PACKAGES
        for file in (CHECKOUT / package).rglob("*.py")
        if not (name := file.relative_to(CHECKOUT).as_posix()).startswith(MAY_KNOW)
    }


def test_platform_code_lies_in_one_place():
    assert [
        f"{name}: {found[0]}"
        for name, text in sources().items()
        for found in UNIX_ONLY.finditer(text)
        if not (name.startswith(READS_PROC) and "/proc" in found[0])
    ] == []


def lacking(call):
    """The arguments without which this call gives other text or bytes on Windows."""
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    given = {each.arg for each in call.keywords}
    texts = {each.value for each in call.args if isinstance(each, ast.Constant)}
    given |= {"encoding"} if "utf-8" in texts else set()
    is_method = isinstance(call.func, ast.Attribute)
    if (name == "write_text" and is_method) or (name == "open" and texts & {"w", "a", "x"}):
        return {"encoding", "newline"} - given
    if name in ("read_text", "open") and is_method and (not call.args or "r" in texts):
        return {"encoding"} - given
    return set()


def test_text_files_are_the_same_everywhere():
    assert lacking(ast.parse("path.write_text(text, 'utf-8')").body[0].value) == {"newline"}
    assert [
        f"{name}:{call.lineno}: {lacks}"
        for name, text in sources().items()
        if re.search(r"_text\(|open\(", text)
        for call in ast.walk(ast.parse(text))
        if isinstance(call, ast.Call) and (lacks := lacking(call))
    ] == []


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\runs\µ-1.toml", r"C:\runs\µ-1.toml"),
        (r"C:\My Parts\a.nc", r'"C:\My Parts\a.nc"'),
        ("speed<300", '"speed<300"'),
        ("a,b", '"a,b"'),
        ("O'Neil", '"O\'Neil"'),
        ("", '""'),
        ('5" bar', '"5"" bar"'),
    ],
)
def test_a_word_is_quoted_for_cmd_and_powershell(word, quoted):
    assert Windows().quote(word) == quoted


def test_a_last_backslash_does_not_swallow_the_quote():
    assert Windows().quote("my runs\\") == subprocess.list2cmdline(["my runs\\"])


def test_linger_is_two_shorts():
    assert struct.calcsize(Windows.linger_layout) == 4
