"""The files that are sent out: a sheet for each locality, and a notice for each family."""

import contextlib
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from knapmatch.io.output.atomic import roll_back_unfinished, write_whole
from knapmatch.io.output.encoding import workbook_bytes
from knapmatch.io.output.names import as_compared, safe_name
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, refusal
from knapmatch.report.notices import Addressee, Template, arrival_rows, notices_page, usual_template

_LONGEST_NAME = 60  # characters of an id in a file's name, which must fit in 255 bytes
_FOLDERS = ("notices", "arrivals")
_MADE_BY_THE_SYSTEM = re.compile(r"\..*|~\$.*|desktop\.ini|e?h?thumbs\.db|icon\r", re.IGNORECASE)


def paper_files(families: Sequence[Addressee], template: str | None, nouns: Nouns) -> dict[str, bytes]:
    """Each file by its path. No sheet holds another locality's families, and no notice another family."""
    text = usual_template() if template is None else template
    form = Template(text, {title for each in families for title in each.columns} if families else None)
    notices = {each.family: form.notice(each) for each in families}
    files = {f"notices/{name}.html": notices_page([notices[f]]) for f, name in _file_names(notices).items()}
    files["all notices, to print.html"] = notices_page(list(notices.values()))
    files["wording of the notice.txt"] = text.encode("utf-8-sig", errors="replace")
    arrivals = defaultdict(list)
    for each in families:
        if each.locality is not None:
            arrivals[each.locality].append(each)
    for locality, name in _file_names(arrivals).items():
        rows = nouns.with_header(arrival_rows(arrivals[locality]))
        files[f"arrivals/{name}.xlsx"] = workbook_bytes({"arrivals": rows})
    return files


def _file_names(ids: Iterable[AnyId]) -> dict[AnyId, str]:
    """A name for each id that every system allows, and that differs from the others in more than case."""
    names: dict[AnyId, str] = {}
    taken = set()
    for each in ids:
        stem = safe_name(str(each)[:_LONGEST_NAME])
        name, copy = stem, 1
        while as_compared(name) in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken.add(as_compared(name))
        names[each] = name
    return names


def papers_in(folder: Path) -> list[str]:
    """The paths of the notices and the sheets that a folder holds."""
    found = (path for name in _FOLDERS for path in sorted((folder / name).glob("*")))
    return [
        f"{path.parent.name}/{path.name}" for path in found if not _MADE_BY_THE_SYSTEM.fullmatch(path.name)
    ]


def write_papers_in(folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path] = ()) -> None:
    """Write files by their paths. A folder with others left in it is refused: they could be sent too."""
    with contextlib.suppress(InputError):  # the write will replace what cannot be put back
        roll_back_unfinished(folder)
    others = [name for name in papers_in(folder) if name not in files]
    renamed = {_as_once_named(name) for name in files} - files.keys()
    if stale := [name for name in others if re.sub(r" \(\d+\)(?=\.)", "", name) not in renamed]:
        cause = f"it holds earlier papers that these would not replace ({some(stale)})"
        raise refusal(folder, cause, cure="choose a new folder")
    write_whole(folder, files, inputs, removing=others)


def _as_once_named(path: str) -> str:
    """Version 0.2 put ``_`` for each vowel sign and accent that is a character of its own."""
    return re.sub(r"[^\w ./-]", "_", path)


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    """One archive of files, by their paths."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()
