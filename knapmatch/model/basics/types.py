"""Names for the kinds of value that pass between modules.

Ids are `Any` and not `Hashable`, since the keys of a mapping are invariant: a type checker would
otherwise refuse a user's ``dict[str, str]`` as a matching.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The user's own values
FamilyId: TypeAlias = Any
LocalityId: TypeAlias = Any
AnyId: TypeAlias = Any  # of a house, an institution, a region, or of either side
Places: TypeAlias = Mapping[FamilyId, LocalityId | None]  # a matching, ours or a plain dict
Given: TypeAlias = Any  # what a caller passed, before it has been checked
Arguments: TypeAlias = dict[str, Any]  # the keyword arguments of a market
Options: TypeAlias = Mapping[str, Any]  # the keyword arguments of a step

# Tables and files
Cell: TypeAlias = Any  # text, a number, a date, or None for a blank
JsonObject: TypeAlias = dict[str, Any]
Frame: TypeAlias = Any  # a pandas frame; pandas is imported only when one is made

# Arrays, by what their entries mean
Array: TypeAlias = NDArray[Any]  # where nothing narrower can be said
Assignment: TypeAlias = NDArray[np.integer[Any]]  # each family's locality index, or UNPLACED
Indices: TypeAlias = NDArray[np.integer[Any]]  # of families, localities, pairs or entries
Mask: TypeAlias = NDArray[np.bool_]  # a flag for each of them
Sizes: TypeAlias = NDArray[np.int64]  # whole amounts, with a column for each dimension. Python ints if huge.
Values: TypeAlias = NDArray[np.floating[Any]]  # scores, prices or other floats
