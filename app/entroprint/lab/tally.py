"""Count answers as found, wrong or neither."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Trial:
    condition: str
    truth: str | None
    """The track that the query was cut from, if any."""
    enrolled: bool
    named: str | None
    """The track of an accepted match."""


@dataclass(frozen=True)
class Tally:
    queries: int
    known: int
    """The queries of enrolled tracks, less those answered with a relative."""
    found: int
    wrong: int

    @property
    def found_rate(self) -> float:
        return self.found / max(self.known, 1)

    @property
    def wrong_rate(self) -> float:
        return self.wrong / max(self.queries, 1)


def tally(trials: Iterable[Trial], relatives: Collection[frozenset[str]] = ()) -> Tally:
    """Naming a track that shares recorded material with the truth is neither found nor wrong."""
    queries = known = found = wrong = 0
    for trial in trials:
        queries += 1
        if frozenset((trial.truth, trial.named)) not in relatives:
            known += trial.enrolled
            found += trial.enrolled and trial.named == trial.truth
            wrong += trial.named not in (None, trial.truth)
    return Tally(queries, known, found, wrong)
