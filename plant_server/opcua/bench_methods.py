"""The `Bench.*` methods, which only an emulated machine has."""

from collections.abc import Callable

from asyncua import ua

from feedcore.errors import InputError
from plant_server.opcua.address_space import Method
from plant_server.rig.rig import Rig


def _text_to_text(function: Callable[[object], str]) -> Callable[[object], ua.CallMethodResult]:
    def call(argument: object) -> ua.CallMethodResult:
        try:
            answer = function(argument)
        except InputError as error:
            refusal = ua.StatusCode(ua.StatusCodes.BadInvalidArgument)
            return ua.CallMethodResult(
                StatusCode=refusal,
                InputArgumentResults=[refusal],
                InputArgumentDiagnosticInfos=[ua.DiagnosticInfo(AdditionalInfo=str(error))],
            )
        return ua.CallMethodResult(OutputArguments=[ua.Variant(answer, ua.VariantType.String)])

    return call


def bench_methods(rig: Rig) -> list[Method]:
    return [
        Method("Bench.Start", rig.start),
        Method("Bench.Reset", rig.reset),
        Method("Bench.Inject", _text_to_text(rig.inject), ("request",), ("name",)),
        Method("Bench.Journal", _text_to_text(rig.journal.since), ("cursor",), ("messages",)),
        Method("Bench.ClearFaults", rig.clear_faults),
    ]
