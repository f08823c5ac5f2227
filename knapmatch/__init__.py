"""Matching under multidimensional knapsack constraints: optimise, trade and certify.

The names in ``__all__`` are the whole public interface. They are loaded when one is first used, so
that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from knapmatch._version import __version__

__all__ = [
    "Certificates",
    "Check",
    "InputError",
    "InstitutionMarket",
    "Market",
    "Matching",
    "RegionalMarket",
    "Run",
    "Solution",
    "Study",
    "Year",
    "__version__",
    "all_stable",
    "backtest",
    "chances",
    "compare",
    "constrained_priority",
    "da",
    "da_then_ttc",
    "daycare",
    "diff",
    "draft",
    "draw_preferences",
    "eadam",
    "explain",
    "fill",
    "fill_quotas",
    "find_stable",
    "flexible_da",
    "from_features",
    "frontier",
    "houses_from",
    "kda",
    "kttc",
    "kttce",
    "learn",
    "lottery",
    "mrda",
    "nda",
    "ndai",
    "optimise",
    "over_demanded",
    "pareto_improve",
    "pfda",
    "read",
    "read_matching",
    "read_model",
    "run",
    "sepf",
    "sepf_outcomes",
    "sequential_da",
    "serial_dictatorship",
    "sic",
    "simulate",
    "smttc",
    "sofm",
    "synthetic",
    "tkda",
    "tkdac",
    "top_choice",
    "top_priority",
    "total_waste",
    "verify",
    "waiting_lists",
    "waste",
    "withdraw",
    "write",
]

if TYPE_CHECKING:
    from knapmatch._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'knapmatch' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module("knapmatch._public"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
