"""What a dead controller's log tells the user, whatever its language."""

import pytest

from hil.stand.child import LAST_LINES, last_lines, last_word

NODE = """\
node:internal/modules/cjs/loader:1210
  throw err;
  ^

Error: Cannot find module 'node-opcua'
Require stack:
- /home/me/client.js
    at Module._resolveFilename (node:internal/modules/cjs/loader:1207:15)
    at Module._load (node:internal/modules/cjs/loader:1091:12) {
  code: 'MODULE_NOT_FOUND',
  requireStack: [ '/home/me/client.js' ]
}

Node.js v20.20.2
"""
JAVA = "Exception in thread main java.io.IOException: refused\n" + "\tat a.B.c(B.java:7)\n" * 9
PYTHON = 'Traceback (most recent call last):\n  File "client.py", line 3\nKeyError: 7\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NODE, "Cannot find module 'node-opcua'"),
        (JAVA, "Exception in thread main java.io.IOException: refused"),
        (PYTHON, "KeyError: 7"),
        (JAVA + "Error: the machine has tripped\n", "the machine has tripped"),
        (JAVA + "cutting\n" * 20 + "no licence\n", "no licence"),
    ],
    ids=["node", "java", "python", "a later error", "an old stack"],
)
def test_the_cause_is_told_and_stands_among_the_last_lines(tmp_path, text, cause):
    (log := tmp_path / "controller.log").write_text(text)
    assert last_word(log) == cause
    lines = last_lines(log)
    assert len(lines) <= LAST_LINES and any(line.endswith(cause) for line in lines)


def test_an_empty_log_gives_no_cause(tmp_path):
    (log := tmp_path / "controller.log").touch()
    assert (last_word(log), last_lines(log)) == (None, [])
