"""The prices of a year's room for one batch, from the families that the year has seen."""

from itertools import chain

from knapmatch.model.market import Market, quiet_market
from knapmatch.year.batches import in_year_terms
from knapmatch.year.futures import TUNING, Sample
from knapmatch.year.proposing import Outlook, outlook_for
from knapmatch.year.record import Batches
from knapmatch.year.state import YearState


class Foresight:
    """It remembers its last answer, since a batch is often proposed several times over."""

    def __init__(self) -> None:
        self._last: tuple[str, YearState, Outlook] | None = None

    def outlook(self, key: str, batch: Market, market: Market, state: YearState, batches: Batches) -> Outlook:
        """`key` names the batch, and `market` is that batch as it can be placed in this state."""
        last = self._last
        if last is None or last[0] != key or last[1] is not state:
            last = self._last = key, state, outlook_for(market, state, _seen(batch, state, batches))
        return last[2]


def _seen(batch: Market, state: YearState, batches: Batches) -> Sample:
    """The batch, the history, and as many earlier batches as futures can be drawn from, the latest first."""
    keys = [*filter(None, [state.history]), *dict.fromkeys(reversed(state.batches))]
    samples: list[Sample] = []
    for each in chain([batch], map(batches, keys)):
        samples.append(Sample.of(quiet_market(in_year_terms(each, state)), list(state.capacities)))
        if len(samples) > 2 and sum(sample.scores.size for sample in samples) > TUNING.most_pairs:
            break
    return Sample.joined(samples)
