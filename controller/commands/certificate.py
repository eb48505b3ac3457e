"""`feedbench-controller certificate`."""

from feedcore.client.connection import PROGRAM
from feedcore.security.command import certificate_command

certificate = certificate_command(PROGRAM)
