"""Not built yet."""

from beatsift.engine.result import Result


class ArterialResult(Result):
    pass
