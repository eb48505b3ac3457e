"""The suite's standard cases, a group to a file. Each is also held to the invariants."""

from hil.campaigns.suite.cases import (
    camera,
    controller,
    healthy,
    learning,
    link,
    machine,
    operation,
    process,
    programs,
    sensor,
)

GROUPS = {
    module.__name__.rpartition(".")[2]: module.CASES
    for module in (
        operation,
        healthy,
        programs,
        sensor,
        camera,
        process,
        machine,
        link,
        controller,
        learning,
    )
}
