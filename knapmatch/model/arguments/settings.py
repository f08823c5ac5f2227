"""The settings that a market carries: those of its lists and lottery, and those for `run`."""

import re
from collections.abc import Mapping
from typing import get_args

from knapmatch.model.arguments.shapes import (
    Argument,
    Setting,
)
from knapmatch.model.basics.choices import TieBreaking, Unranked
from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import flag, share, whole_number
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments, Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import Problems, choose, refusal
from knapmatch.model.spec import (
    RunSettings,
    Spec,
)

RUN_SETTINGS = tuple(RunSettings.__annotations__)
# A noun, with its plural if that is not regular. Each must suit the name of a sheet.
_NOUN = r"\w[\w '-]{0,19}(/\w[\w '-]{0,19})?"


class SettingsOfRun(Argument[RunSettings]):
    """Only their form is checked here. `run` checks the names in them."""

    def checked(self, spec: Spec, given: Given, problems: Problems) -> RunSettings:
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
                    raise refusal(
                        "settings", f"nouns must be two words, such as pupil,club, not {quote(value)}"
                    )
            else:
                settings["objective"] = _words(name, value, "[,+]")
        return settings

    def named(self, spec: Spec, value: RunSettings) -> Given:
        return dict(value)

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        settings = arguments[self.name].items()
        return {
            "settings": [[name, ",".join(own) if isinstance(own, list) else own] for name, own in settings]
        }


def _words(name: str, value: Given, separator: str) -> list[str]:
    words = []
    if isinstance(value, str):
        words = re.split(separator, value)
    elif is_list(value):
        words = list(value)
    if not words or not all(isinstance(word, str) and word.strip() for word in words):
        raise refusal("settings", f"{name} must be names with commas between them, not {quote(value)}")
    return [word.strip() for word in words]


UNRANKED = Setting("unranked", lambda given: choose("unranked", given, get_args(Unranked)), "unacceptable")
SEED = Setting("seed", lambda given: whole_number("seed", given))
BANDS = Setting("bands", lambda given: None if given is None else whole_number("bands", given, 1))
TIE_BREAKING = Setting(
    "tie_breaking", lambda given: choose("tie_breaking", given, get_args(TieBreaking)), "single"
)
SIMULATED_PREFERENCES = Setting("simulated_preferences", lambda given: flag("simulated_preferences", given))
