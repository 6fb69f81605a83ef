"""One file with everything needed to measure it. The screen, `analyze` and `batch` all run these."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from beatsift.engine.edits import Edits
from beatsift.engine.errors import BeatsiftError, MissingSettingError, explain
from beatsift.engine.findings import Findings
from beatsift.engine.readers import read
from beatsift.engine.recording import Recording
from beatsift.engine.settings import Settings


@dataclass(frozen=True)
class Job:
    """Whatever goes wrong in a job is raised as a BeatsiftError that names the file."""

    path: Path
    settings: Settings = field(default_factory=Settings)
    edits: Edits = field(default_factory=Edits)

    def read(self) -> Recording:
        return read(self.path, self.settings)

    def analyze(self, recording: Recording | None = None) -> Findings:
        """Analyse the file, reading it first unless it is given."""
        from beatsift.engine.analysis import analyze  # brings in scipy

        recording = recording or self.read()
        with self._naming_the_file():
            return analyze(recording, self.settings, self.edits)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except MissingSettingError as error:
            raise MissingSettingError(f"{self.path.name}: {error}", error.key) from error
        except Exception as error:
            raise BeatsiftError(f"{self.path.name}: cannot be analysed: {explain(error)}") from error
