"""How one table is to be read, where the user overrides a guess."""

from dataclasses import dataclass, field
from typing import Any, Literal

Layouts = Literal["choices", "rank grid", "rating grid", "long ranks", "long ratings", "grid", "long"]


@dataclass
class TableOptions:
    """Whoever acts on an option `take`s it. One that nobody takes would be ignored, so it is refused."""

    table: str = ""
    given: dict[str, Any] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)

    def take(self, option: str) -> Any:
        """None if it is not given."""
        self.taken.add(option)
        return self.given.get(option)

    def key(self, option: str) -> str:
        return f"{self.table}.{option}"

    @property
    def ignored(self) -> list[str]:
        return [option for option in self.given if option not in self.taken]
