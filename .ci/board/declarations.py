"""Print the board's views as TypeScript declarations, against which the page's code is checked."""

from collections.abc import Hashable, Mapping, Sequence
from json import dumps
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from knapmatch.board.views import AlternativesView, BoardState, StartState
from knapmatch.board.year_view import FoundView, HistoryView, TemplateView

RESPONSES = [StartState, BoardState, AlternativesView, FoundView, HistoryView, TemplateView]
SCALARS = {str: "string", int: "number", float: "number", bool: "boolean", NoneType: "null"}


def typescript(hint: Any, views: list[type]) -> str:
    """The type that a value has once it is sent as JSON. Each view that is new is added to `views`."""
    if hint in SCALARS:
        return SCALARS[hint]
    if hint in (Any, Hashable):
        return "unknown"
    if is_typeddict(hint):
        if hint not in views:
            views.append(hint)
        return str(hint.__name__)
    origin = get_origin(hint)
    if origin is Literal:
        return " | ".join(map(dumps, get_args(hint)))
    arguments = [typescript(argument, views) for argument in get_args(hint)]
    if origin in (Union, UnionType):
        return " | ".join(arguments)
    if origin in (list, Sequence):
        return f"Array<{arguments[0]}>"
    if origin in (dict, Mapping):
        return f"Record<{', '.join(arguments)}>"
    if origin is tuple:
        return f"[{', '.join(arguments)}]"
    raise TypeError(f"A view holds {hint}, which has no TypeScript type here.")


def main() -> None:
    views: list[Any] = list(RESPONSES)
    for view in views:  # the list grows as the views within views are met
        print(f"type {view.__name__} = {{")
        for key, hint in get_type_hints(view).items():
            mark = "?" if key in view.__optional_keys__ else ""
            print(f"  {key}{mark}: {typescript(hint, views)};")
        print("};")


if __name__ == "__main__":
    main()
