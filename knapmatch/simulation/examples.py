"""The markets that `init` writes and `demo` runs: synthetic ones, with the settings that we recommend."""

from knapmatch.model.protocol import AnyMarket
from knapmatch.simulation.synthetic import synthetic

_RESETTLEMENT = {"objective": ["people", "score"]}


def example(kind: str) -> AnyMarket:
    if kind == "resettlement":
        return synthetic("resettlement").replace(settings=_RESETTLEMENT)
    return synthetic(kind)
