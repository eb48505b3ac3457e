"""An OPC UA client's session, which the controller and the bench both open."""
