"""Not built yet."""

from beatsift.engine.result import Result


class SoundResult(Result):
    pass
