"""`feedbench-plant certificate`."""

from feedcore.security.command import certificate_command
from plant_server.opcua.endpoint import PROGRAM

certificate = certificate_command(PROGRAM)
