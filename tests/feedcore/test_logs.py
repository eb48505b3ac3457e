import subprocess
import sys

SCRIPT = """
import logging
from feedcore.process.logs import configure_logging
configure_logging()
logging.getLogger("asyncua.client.ua_client").critical("Received an error")
logging.getLogger("another").critical("shown")
"""


def test_asyncua_adds_no_line_of_its_own_to_a_refusal():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stderr == "shown\n"
