"""Finds a profile's nodes on a server and checks them, before anything is written."""

from collections.abc import Mapping
from typing import NamedTuple

from asyncua import ua

from controller.machine_profile.profile import OUTPUT_NAMES, Signal
from controller.machine_profile.signal_kinds import Output
from controller.machine_profile.wiring import WiringError
from controller.opcua.locate import AbsentError, Locator, NotFoundError
from feedcore.client.machine_client import MachineClient

_LAST_BUILT_IN_TYPE = ua.VariantType.LocalizedText.value
_UNKNOWN = (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadNodeIdInvalid)
_DENIED = (ua.StatusCodes.BadUserAccessDenied, ua.StatusCodes.BadNotReadable)


class FoundNode(NamedTuple):
    id: ua.NodeId
    data_type: str
    """Of the element, if the signal has an index."""
    index_range: str | None = None
    position: int | None = None
    """Of the element in an answer: 0, unless the server sends the whole array regardless."""

    def read_item(self, attribute: ua.AttributeIds = ua.AttributeIds.Value) -> ua.ReadValueId:
        index_range = self.index_range if attribute == ua.AttributeIds.Value else None
        return ua.ReadValueId(NodeId=self.id, AttributeId=attribute, IndexRange=index_range)

    def raw_value(self, answer: ua.DataValue) -> object:
        """What `Signal.decode` and `Wiring.reading` take; None unless the status is good."""
        raw = value_of(answer)
        if self.position is not None and isinstance(raw, list):
            return raw[self.position] if self.position < len(raw) else None
        return raw

    def write_item(self, raw: float) -> ua.WriteValue:
        variant = ua.Variant([raw] if self.index_range else raw, ua.VariantType[self.data_type])
        # The value alone: PLCs refuse a write that carries a status or a timestamp.
        value = ua.DataValue(variant, StatusCode=None)
        return ua.WriteValue(self.id, ua.AttributeIds.Value, self.index_range, value)


async def find_node(
    client: MachineClient, name: str, signal: Signal, *, writes: bool = True
) -> FoundNode:
    """One signal; WiringError if it is wrong. `writes` asks for the right, and writes nothing."""
    return (await find_nodes(client, {name: signal}, writes=writes))[name]


async def find_nodes(
    client: MachineClient, signals: Mapping[str, Signal], *, writes: bool = True
) -> dict[str, FoundNode]:
    """One WiringError names every signal that is wrong."""
    found, problems = await probe_nodes(client, signals, writes=writes)
    if problems:
        raise WiringError(problems, signals)
    return found


async def find_absent(client: MachineClient, signals: Mapping[str, Signal]) -> list[str]:
    """The optional signals whose nodes the server lacks. Any other fault is for `probe_nodes`."""
    optional = {name: signal for name, signal in signals.items() if signal.optional}
    if not optional:
        return []
    locator, absent = Locator(client, await client.services.read_namespaces()), []
    for name, signal in optional.items():
        try:
            item = ua.ReadValueId(await locator.locate(signal), ua.AttributeIds.DataType)
        except NotFoundError as error:
            absent += [name] if isinstance(error, AbsentError) else []
            continue
        (answer,) = await client.services.read(ua.ReadParameters(NodesToRead=[item]))
        if not is_good(answer) and answer.StatusCode.value in _UNKNOWN:
            absent.append(name)
    return absent


async def probe_nodes(
    client: MachineClient, signals: Mapping[str, Signal], *, writes: bool = True
) -> tuple[dict[str, FoundNode], dict[str, str]]:
    """The nodes that are in order, and what is wrong with each of the others. Only reads."""
    locator = Locator(client, await client.services.read_namespaces())
    ids, found, problems = {}, {}, {}
    for name, signal in signals.items():
        try:
            ids[name] = await locator.locate(signal)
        except NotFoundError as error:
            problems[name] = str(error)
    questions = {name: _questions(id_, signals[name]) for name, id_ in ids.items()}
    request = ua.ReadParameters(NodesToRead=[item for each in questions.values() for item in each])
    answers = iter(await client.uaclient.read(request) if ids else ())
    owners: dict[tuple[ua.NodeId, int | None], str] = {}
    for name, id_ in ids.items():
        signal, is_written = signals[name], writes and name in OUTPUT_NAMES
        declared, access, *values = (next(answers) for _ in questions[name])
        try:
            _check_access(name, signal, is_written, declared, access, values[0])
            found[name] = FoundNode(id_, _data_type(signal, declared, values[0]))
            if signal.index is not None:
                found[name] = _element(found[name], signal.index, is_written, *values)
            if is_written and (owner := owners.setdefault((id_, signal.index), name)) != name:
                problems[name] = f"expected a node of its own, got that of {owner}"
        except NotFoundError as error:
            problems[name] = str(error)
            found.pop(name, None)
    return found, {name: problems[name] for name in signals if name in problems}


def _questions(id_: ua.NodeId, signal: Signal) -> list[ua.ReadValueId]:
    attributes = (ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel, ua.AttributeIds.Value)
    items = [ua.ReadValueId(id_, attribute) for attribute in attributes]
    if signal.index is not None:
        items.append(ua.ReadValueId(id_, ua.AttributeIds.Value, str(signal.index)))
    return items


def is_good(answer: ua.DataValue) -> bool:
    return answer.StatusCode is None or answer.StatusCode.is_good()


def value_of(answer: ua.DataValue) -> object:
    """None unless the status is good."""
    return answer.Value.Value if answer.Value and is_good(answer) else None


def _check_access(
    name: str,
    signal: Signal,
    is_written: bool,
    declared: ua.DataValue,
    access: ua.DataValue,
    value: ua.DataValue,
) -> None:
    # A server may hide all of a node from a user who may not read it.
    is_hidden = declared.StatusCode is not None and declared.StatusCode.value in _DENIED
    if not is_good(declared) and not is_hidden:
        raise NotFoundError(
            f"expected a variable at {signal.place}, got {declared.StatusCode.name}; "
            "look it up with `feedbench-controller browse`, and see that the control publishes it"
        )
    level = access.Value.Value if access.Value and isinstance(access.Value.Value, int) else -1
    is_denied = value.StatusCode is not None and value.StatusCode.value in _DENIED
    fix = "grant that right on the control, connect as a user who has it, or name another node"
    if is_hidden:
        raise NotFoundError(f"this user may not read {signal.place}; {fix}")
    if is_written and not level & ua.AccessLevel.CurrentWrite.mask:
        raise NotFoundError(f"this user may not write {signal.place}; {fix}")
    is_read = signal.read_back if isinstance(signal, Output) else name not in OUTPUT_NAMES
    if is_read and (is_denied or not level & ua.AccessLevel.CurrentRead.mask):
        fix += ", or set read_back = false" if isinstance(signal, Output) else ""
        raise NotFoundError(f"this user may not read {signal.place}; {fix}")


def _data_type(signal: Signal, declared: ua.DataValue, value: ua.DataValue) -> str:
    is_whole_array = value.Value and value.Value.is_array and signal.index is None
    return "an array" if is_whole_array else type_name(declared, value)


def type_name(declared: ua.DataValue, value: ua.DataValue) -> str:
    type_id = declared.Value and declared.Value.Value
    is_standard = isinstance(type_id, ua.NodeId) and type_id.NamespaceIndex == 0
    if is_standard and type_id.Identifier in range(_LAST_BUILT_IN_TYPE):
        return ua.VariantType(type_id.Identifier).name
    # An enumeration, a subtype or an abstract type: the value shows what travels on the wire.
    return value.Value.VariantType.name if value.Value else "Null"


def _element(
    node: FoundNode, index: int, is_written: bool, whole: ua.DataValue, part: ua.DataValue
) -> FoundNode:
    elements = whole.Value.Value if whole.Value else None
    if elements is None:
        raise NotFoundError("expected an array, but the node has no value; start the PLC first")
    if not isinstance(elements, list) or any(isinstance(each, list) for each in elements[:1]):
        raise NotFoundError("expected an array of one dimension; remove index, or name one")
    if index >= len(elements):
        raise NotFoundError(
            f"expected an index under {len(elements)} (the first is 0), got {index}"
        )
    answer = part.Value.Value if part.Value and is_good(part) else None
    if answer is not None and (not isinstance(answer, list) or len(answer) == 1):
        return node._replace(index_range=str(index), position=0)
    if is_written:
        raise NotFoundError(
            "this server does not serve single elements (IndexRange), so a write could replace "
            "the whole array; expected a variable of its own"
        )
    return node._replace(position=index)
