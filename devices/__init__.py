"""Serial ports, byte protocols and trigger outputs. Internal: the public API is `beatsift.engine`."""
