"""Settings of the beat detector."""

from dataclasses import dataclass

from beatsift.engine.declaration import setting


@dataclass(frozen=True)
class EcgSettings:
    sensitivity: float = setting(0.5, "Higher finds weaker beats, and more noise.", within=(0, 1), step=0.05)
    refractory_ms: float = setting(
        200.0,
        "The shortest time between two beats.",
        unit="ms",
        within=(10, 1000),
        step=10,
        by_species={"dog": 150.0, "rabbit": 100.0, "rat": 70.0, "mouse": 45.0},
    )
    band_low_hz: float = setting(8.0, "Lower edge of the QRS band.", unit="Hz", within=(0.5, 200))
    band_high_hz: float = setting(
        25.0,
        "Upper edge of the QRS band.",
        unit="Hz",
        within=(5, 1000),
        by_species={"dog": 35.0, "rabbit": 60.0, "rat": 100.0, "mouse": 150.0},
    )
    polarity: str = setting("auto", "Which way the R wave points.", choices=("auto", "upright", "inverted"))
    lead: str = setting("", "The channel to find beats in, by name or index; empty picks the best.")
