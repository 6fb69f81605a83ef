"""Not built yet."""

from beatsift.engine.result import Result


class LoopResult(Result):
    pass
