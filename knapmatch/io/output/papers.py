"""The files that are sent out: a sheet for each locality, and a notice for each family."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath

from knapmatch.io.output.atomic import write_whole
from knapmatch.io.output.encoding import workbook_bytes
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.report.notices import Addressee, Template, arrival_rows, notices_page, usual_template

_LONGEST_NAME = 60  # characters of an id in a file's name, which must fit in 255 bytes
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # by Windows, for devices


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
        stem = re.sub(r"[^\w -]", "_", str(each))[:_LONGEST_NAME].strip() or "_"
        name, copy = f"{stem}_" if _RESERVED.fullmatch(stem) else stem, 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken.add(name.casefold())
        names[each] = name
    return names


def write_with_folders(folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path] = ()) -> None:
    """Write files by their paths. A folder with others left in it is refused: they could be sent too."""
    by_folder: dict[Path, dict[str, bytes]] = defaultdict(dict)
    for name, content in files.items():
        path = PurePosixPath(name)
        by_folder[folder / path.parent][path.name] = content
    for inner in (folder / name for name in ("notices", "arrivals")):
        if stale := sorted(
            path.name for path in inner.glob("*") if path.name not in by_folder.get(inner, ())
        ):
            cause = f"it holds earlier papers that these would not replace ({some(stale)})"
            raise refusal(inner, cause, cure="choose a new folder")
    for inner, own in by_folder.items():
        write_whole(inner, own, inputs)


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    """One archive of files, by their paths."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()
