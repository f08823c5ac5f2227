"""Preferences in PrefLib's ordinal formats."""

import re
from pathlib import Path

from knapmatch.io.formats.decoding import read_text
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.model.basics.types import FamilyId, LocalityId
from knapmatch.model.basics.wording import count
from knapmatch.model.errors import in_row, refusal

_NAME = re.compile(r"#\s*ALTERNATIVE\s+NAME\s+([0-9]{1,9})\s*:(.*)", re.IGNORECASE)
_ORDER = re.compile(r"([0-9]{1,9}):((?:(?:[0-9]{1,9}|\{[0-9,]*+\})(?:,|$))*+)")


def read_preflib(
    path: Path, log: ReadingLog, families: Names, localities: Names
) -> dict[FamilyId, list[LocalityId | list[LocalityId]]]:
    """Alternatives are matched by name. Voters have no names, so they are the families in row order."""
    names: dict[str, str] = {}
    orders: list[tuple[int, list[list[LocalityId]]]] = []
    for number, line in enumerate(read_text(path, log).splitlines(), 1):
        if named := _NAME.fullmatch(line.strip()):
            names[named[1]] = named[2].strip()
        elif not line.strip() or line.lstrip().startswith("#"):
            continue
        elif order := _ORDER.fullmatch(re.sub(r"(?<![\s0-9])\s++|(?<!\s)\s++(?![0-9])", "", line)):
            groups = (re.findall("[0-9]+", group) for group in re.findall(r"\{[^}]*\}|[0-9]+", order[2]))
            tiers = [
                [localities.find(names.get(a, a), str(path), number) for a in group]
                for group in groups
                if group
            ]
            listed = [item for tier in tiers for item in tier if item is not None]
            if len(set(listed)) < len(listed):
                log.problem(in_row(path, number), "an alternative is listed twice", "duplicate")
            orders.append((int(order[1]), tiers))
        else:
            log.problem(in_row(path, number), "expected a line such as 2: 1,{3,4},2")
    if (voters := sum(times for times, _ in orders)) != len(families.ids):
        raise refusal(
            path, f"it has {count(voters, 'voter')}, but {families.home} has {len(families.ids):,} rows"
        )
    log.notices.append(
        f"{path}: its voters have no names, so they are taken in the row order of {families.home}."
    )
    return dict(zip(families.ids, (tiers for times, tiers in orders for _ in range(times)), strict=True))
