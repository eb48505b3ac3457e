"""Which faults are in force at one moment, as a sample tells it."""

from dataclasses import dataclass
from functools import lru_cache

from plant_server.faults import FAULTS
from plant_server.machine.events import Site


@dataclass(frozen=True, slots=True)
class FaultsInForce:
    """True if there is any."""

    text: str
    """Their kinds, with spaces between."""
    spoils_writes: bool
    kills_controller: bool
    cuts_off: bool
    """It can take the machine from its controller."""

    def __bool__(self) -> bool:
        return bool(self.text)


@lru_cache(maxsize=256)
def faults_in_force(text: str) -> FaultsInForce:
    # A newer plant may name a kind that is not known here.
    faults = [FAULTS[kind] for kind in text.split() if kind in FAULTS]
    return FaultsInForce(
        text,
        spoils_writes=any(fault.spoils_writes for fault in faults),
        kills_controller=any(fault.kills_controller for fault in faults),
        cuts_off=any(fault.spoils_writes or fault.site != Site.PLANT for fault in faults),
    )
