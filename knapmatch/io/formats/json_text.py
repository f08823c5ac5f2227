"""JSON documents in and out, with their format version."""

import json
import math
import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from knapmatch.io.formats.decoding import read_text
from knapmatch.io.formats.log import MOST_NESTING, ReadingLog
from knapmatch.model.arguments.registry import ARGUMENTS
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.types import JsonObject
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, in_line, refusal

FORMAT_VERSION = 1  # of a file that uses nothing newer
LATEST_VERSION = max(argument.version for argument in ARGUMENTS)
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def read_document(path: Path, log: ReadingLog) -> JsonObject:
    """Read a JSON object, refusing one whose format version this release does not know."""
    text = read_text(path, log)
    marks = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    if np.cumsum(steps[steps != 0], dtype=np.int64).max(initial=0) > MOST_NESTING:
        raise refusal(path, f"values are nested more than {MOST_NESTING} deep")

    def no_repeats(pairs: list[tuple[str, object]]) -> JsonObject:
        if len(result := dict(pairs)) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, following in pairwise(keys) if key == following)
            raise refusal(path, f"duplicate key: {quote(twice)} is given twice in one object", "duplicate")
        return result

    try:
        document = json.loads(text, object_pairs_hook=no_repeats)
    except json.JSONDecodeError as error:
        raise refusal(
            in_line(path, error.lineno, error.colno), f"this is not valid JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise refusal(path, "a number has too many digits") from None
    if not isinstance(document, dict):
        raise refusal(path, "expected a JSON object, between { and }")
    if (version := document.get("format_version", FORMAT_VERSION)) not in range(1, LATEST_VERSION + 1):
        raise refusal(
            path,
            f"format_version is {quote(version)}, but this release reads versions 1 to {LATEST_VERSION}; a "
            f"file from a later release needs that release",
        )
    return document


def dumps(document: Mapping[str, object]) -> str:
    """Strict JSON, with a line for each top-level key."""
    lines = (
        f" {json.dumps(key)}: {json.dumps(_plain(value), allow_nan=False)}" for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> object:
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float | np.generic):
        value = value.item() if isinstance(value, np.generic) else value
        return None if isinstance(value, float) and not np.isfinite(value) else value
    return stored(value) if isinstance(value, Fraction) else getattr(value, "__name__", None) or str(value)
