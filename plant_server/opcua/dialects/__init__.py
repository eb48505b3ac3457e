"""How real controls show a machine: their ids, types and limits. No protocol here."""

from plant_server.opcua.dialects.dialect import Dialect
from plant_server.opcua.dialects.fanuc import FANUC
from plant_server.opcua.dialects.s7 import S7
from plant_server.opcua.dialects.sinumerik import SINUMERIK

DIALECTS: dict[str, Dialect] = {"sinumerik": SINUMERIK, "s7": S7, "fanuc": FANUC}
