"""The screens and the command line. Internal: the public API is `beatsift.engine`."""
