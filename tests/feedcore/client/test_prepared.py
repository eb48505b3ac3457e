from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from feedcore.client.prepared import PreparedRead


def test_on_the_wire_it_is_asyncuas_own_request():
    items = [
        ua.ReadValueId(ua.NodeId("Spindel.Drehzahl.Ø", 2), ua.AttributeIds.Value),
        ua.ReadValueId(ua.NodeId(7, 3), ua.AttributeIds.Value, "2"),
    ]
    prepared = PreparedRead.of(items)
    plain = ua.ReadRequest(RequestHeader=prepared.RequestHeader)
    plain.Parameters = ua.ReadParameters(0.0, ua.TimestampsToReturn.Source, items)
    assert struct_to_binary(prepared) == struct_to_binary(plain)
