"""The words that each option of a public call may be, so that a type checker refuses a misspelt one."""

from typing import Literal

Unranked = Literal["unacceptable", "last"]
TieBreaking = Literal["single", "multiple"]
Proposing = Literal["families", "localities"]
PointingRule = Literal["lexicographic", "endowed", "priority"]
RejectionRule = Literal["largest", "smallest", "random"]
CycleChoice = Literal["first", "random"]
ObjectiveName = Literal["score", "people", "families", "cost", "rank", "worst_rank"]
Requirement = Literal["stable", "envy_free", "weakly_envy_free"]
Policy = Literal["look ahead", "look ahead, even pace", "greedy", "proportional", "hindsight"]
SyntheticKind = Literal["resettlement", "school", "daycare", "housing", "regional"]
CheckName = Literal[
    "feasible",
    "acceptable",
    "individually_rational",
    "non_wasteful",
    "stable",
    "envy_free",
    "weakly_envy_free",
    "weakly_fair",
    "partially_stable",
    "chain_efficient",
    "pareto_efficient",
    "constrained_efficient",
    "evenly_shared",
    "envy_free_within",
    "quotas_filled",
]
