"""How each text file is saved: its encoding, and what separates its cells."""

from knapmatch.io.formats.cells import Sheet, looks_numeric
from knapmatch.io.formats.code_pages import CODE_PAGES, example, likely_code_pages, words_beyond_ascii
from knapmatch.io.formats.decoding import code_page_notice, unicode_encoding
from knapmatch.io.formats.delimited import likeliest_separator
from knapmatch.io.tables.proposing.headers import OWN_FIRST_TITLES
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.table import SAMPLE
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputProblem


def propose_text(proposal: Proposal, name: str) -> None:
    """Propose the encoding and the separator of a text file, where they are not stated."""
    sources, how = proposal.sources, proposal.reading.how(name)
    if not sources.is_text(how.file) or sources.is_preflib(how.file):
        return
    if how.encoding is None and not unicode_encoding(sources.bytes_of(how.file)):
        proposal.fill(name, encoding=sources.code_page or _code_page(proposal, name))
    if how.separator is None:
        text = sources.text(proposal.reading.how(name))
        is_our_own = text[:20].partition(",")[0] in OWN_FIRST_TITLES
        proposal.fill(name, separator="," if is_our_own else likeliest_separator(text))


def _code_page(proposal: Proposal, name: str) -> str:
    """Names in the market's other files are the best evidence, if those are Unicode or already settled."""
    sources, file = proposal.sources, proposal.reading.tables[name].file
    known: set[str] = set()
    for how in proposal.reading.tables.values():
        if sources.is_text(how.file) and sources.path(how.file).is_file():
            data = sources.bytes_of(how.file)
            if encoding := unicode_encoding(data) or (how.encoding in CODE_PAGES and how.encoding):
                known |= words_beyond_ascii(data.decode(encoding, errors="replace"))
    data, path = sources.bytes_of(file), sources.path(file)
    pages = likely_code_pages(data, known)
    if len(pages) > 1:
        shown = {page: quote(example(data.decode(page, errors="replace"))) for page in pages}
        question = InputProblem(
            path, "the code page is ambiguous, and saving it as UTF-8 would settle it", "ambiguous"
        )
        proposal.log.ask(
            question, {f"{shown[page]} is right ({page})": {f"{name}.encoding": page} for page in pages}
        )
    else:
        proposal.log.notices.append(code_page_notice(path, pages[0], data))
    return pages[0]


def propose_spaces(proposal: Proposal, names: list[str]) -> None:
    """Names have spaces in them too. So spaces separate cells only if that is how the tables join."""
    lines = {name: _lone_cells(proposal, name) for name in names}
    words = [line.split() for line in lines.get("localities", [])]
    has_amounts = len({len(row) for row in words}) == 1 and any(
        all(map(looks_numeric, column[1:] or column)) for column in zip(*words, strict=True)
    )
    if not has_amounts:
        return
    if _is_named_whole(lines["localities"], proposal.other_sheets(proposal.sheet("localities"))):
        return
    for name in (name for name in names if lines[name]):
        proposal.reading.tables[name].separator = "space"
        proposal.log.notices.append(f"{proposal.sheet(name).label}: spaces are taken to separate its cells.")


def _lone_cells(proposal: Proposal, name: str) -> list[str]:
    """The first lines of a text file, if it has one column and most of them have spaces."""
    file = proposal.reading.tables[name].file
    if not proposal.sources.is_text(file) or proposal.sources.is_preflib(file):
        return []
    rows = proposal.sheet(name).rows[:SAMPLE]
    lines = [row.cells[0] for row in rows if len(row.cells) == 1]
    return lines if len(lines) == len(rows) < 2 * sum(" " in line for line in lines) else []


def _is_named_whole(lines: list[str], others: dict[str, Sheet]) -> bool:
    return any(
        line in row.cells for sheet in others.values() for row in sheet.rows[:SAMPLE] for line in lines[:5]
    )
