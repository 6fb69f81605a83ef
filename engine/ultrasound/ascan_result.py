"""Not built yet."""

from beatsift.engine.result import Result


class AscanResult(Result):
    pass
