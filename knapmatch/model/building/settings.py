"""The settings for `run` that a market carries. `run` checks the names in them."""

import re
from collections.abc import Mapping

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import share
from knapmatch.model.basics.types import Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import choose, refusal
from knapmatch.model.indexed.spec import RunSettings

RUN_SETTINGS = tuple(RunSettings.__annotations__)
# A noun, with its plural if that is not regular. Each must suit the name of a sheet.
_NOUN = r"\w[\w '-]{0,19}(/\w[\w '-]{0,19})?"


def parse_settings(given: object) -> RunSettings:
    """Check the form of ``settings``, and give each value its proper type."""
    if given is not None and not isinstance(given, Mapping):
        raise refusal(
            "settings", f"expected a mapping with some of {', '.join(RUN_SETTINGS)}, not {quote(given)}"
        )
    settings: RunSettings = {}
    for name, value in (given or {}).items():
        if choose("a setting", name, RUN_SETTINGS) == "steps":
            settings["steps"] = ",".join(_words(name, value, ","))
        elif name == "keep_score":
            settings["keep_score"] = share("keep_score", value)
        elif name == "scored_by":
            settings["scored_by"] = ",".join(_words(name, value, ","))
        elif name == "nouns":
            settings["nouns"] = _words(name, value, ",")
            if len(settings["nouns"]) != 2 or not all(
                re.fullmatch(_NOUN, noun) for noun in settings["nouns"]
            ):
                raise refusal("settings", f"nouns must be two words, such as pupil,club, not {quote(value)}")
        else:
            settings["objective"] = _words(name, value, "[,+]")
    return settings


def _words(name: str, value: Given, separator: str) -> list[str]:
    words = []
    if isinstance(value, str):
        words = re.split(separator, value)
    elif is_list(value):
        words = list(value)
    if not words or not all(isinstance(word, str) and word.strip() for word in words):
        raise refusal("settings", f"{name} must be names with commas between them, not {quote(value)}")
    return [word.strip() for word in words]
