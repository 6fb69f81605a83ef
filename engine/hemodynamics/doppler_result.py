"""Not built yet."""

from beatsift.engine.result import Result


class DopplerResult(Result):
    pass
