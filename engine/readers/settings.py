"""What a file may leave unsaid about itself."""

from dataclasses import dataclass

from beatsift.engine.declaration import setting


@dataclass(frozen=True)
class ReadSettings:
    rate_hz: float | None = setting(
        None, "The sample rate of files that state none.", unit="Hz", within=(0.001, 1e11)
    )
