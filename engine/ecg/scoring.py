"""How likely each candidate is to be a beat: first by its looks, then in the light of all the others."""

from dataclasses import dataclass

import numpy as np

from beatsift.engine.arrays import Floats, Indexes
from beatsift.engine.ecg.candidates import Candidates, Traces
from beatsift.engine.ecg.context import Context
from beatsift.engine.ecg.network import Network

ROUNDS = 3
_HOPELESS = -5.0  # log odds


def looks(candidates: Candidates) -> Floats:
    """What the first network reads."""
    return np.hstack([candidates.setting, candidates.shape])


def hopeful(belief: Floats) -> Indexes:
    """The candidates that are worth a second look."""
    return np.flatnonzero(belief > _HOPELESS)


def revised(belief: Floats, opinion: Floats) -> Floats:
    """All candidates change their minds at once; holding on to a part keeps neighbours from see-sawing."""
    return 0.3 * belief + 0.7 * opinion


@dataclass(frozen=True)
class Scorer:
    by_looks: Network
    in_context: Network

    def __call__(self, traces: Traces, candidates: Candidates, refractory: float) -> Floats:
        """The log odds of each candidate."""
        first = self.by_looks(looks(candidates))
        chosen = hopeful(first)
        if len(chosen):
            belief = first[chosen]
            context = Context(traces, candidates[chosen], belief, refractory)
            for _ in range(ROUNDS):
                belief = revised(belief, self.in_context(context.describe(belief)))
            first[chosen] = belief
        return first
