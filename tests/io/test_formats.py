"""Code pages are told apart, and a far cell costs a workbook little."""

import datetime
import random
import re
import zipfile

import pytest
import xlsxwriter
import xlwt
from xlsxwriter.utility import xl_cell_to_rowcol

import knapmatch as km
from knapmatch.io.formats.cells import UNSAVED, Merge
from knapmatch.io.formats.code_pages import CODE_PAGES, example, likely_code_pages, words_beyond_ascii
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.formats.workbook import Workbook
from knapmatch.io.formats.xlsx import XlsxBook

WESTERN = "Zoë Köln José Françoise Søren Muñoz João Hélène Åsa Niccolò Benoît Næss Straße MÜLLER m³ £100"
NAMES = [
    ("cp1252", WESTERN),
    ("cp1250", "Jiří Tomáš Zdeněk Ondřej Věra Kateřina Dvořák Němec Kučera Procházka Havlíček"),
    ("cp1250", "Łukasz Wałęsa Żaneta Dąbrowska Michał Wiśniewski Wójcik Kamiński Zając Król"),
    ("cp1250", "Győző Szűcs Kovács Tóth Gergő Szőke Lőrinc Németh Erzsébet Fülöp"),
    ("cp1254", "Yılmaz Şahin Çelik Yıldız Öztürk Doğan Kılıç Ayşe İbrahim Gül"),
    ("cp1257", "Jānis Bērziņš Kalniņa Ozoliņš Līga Krūmiņš Mārtiņš Zariņa Kļaviņš"),
    ("cp1257", "Eglė Žukauskas Petrauskienė Šarūnas Rūta Stankevičius Kęstutis Gabrielė"),
    ("cp1251", "Иванов Петрова Сидоров Кузнецов Ольга Юрий Шевченко Ґалина ВОЛКОВ"),
    ("cp1253", "Παπαδόπουλος Γεωργίου Νικολάου Μαρία Ελένη Κώστας Δημήτρης Σοφία"),
    ("cp1255", "כהן לוי מזרחי פרץ ביטון דהן אברהם פרידמן"),
    ("cp1256", "محمد أحمد خالد فاطمة يوسف إبراهيم عائشة حسن"),
    ("cp874", "สมชาย สมศรี ประเสริฐ วิชัย มาลี สุดา ใจดี ทองคำ"),
    ("cp932", "佐藤 鈴木 高橋 田中 さくら ゆうき 山本 中村"),
    ("cp936", "王伟 李娜 张敏 刘洋 陈静 杨勇 赵磊 黄丽"),
    ("cp949", "김민준 이서연 박지훈 최수빈 정예은 강도윤 조하은 윤시우"),
    ("cp950", "陳怡君 林志明 黃雅婷 張家豪 李淑芬 王俊傑 吳美玲 劉建宏"),
]
HEAD = {1: {0: "family", 1: "size"}, 2: {0: "Amin", 1: "2"}}


def readings(text, page, known=()):
    data = text.encode(page)
    return [data.decode(each) for each in likely_code_pages(data, set(known))]


@pytest.mark.parametrize(("page", "names"), NAMES, ids=[page for page, _ in NAMES])
def test_a_roster_is_never_garbled_and_a_long_one_raises_no_question(page, names):
    draw = random.Random(0)
    for size in (2, 3, 5, 10, 40) * 4:
        rows = (f"{' '.join(draw.sample(names.split(), 2))},1\n" for _ in range(size))
        text = "family,size\n" + "".join(rows)
        found = readings(text, page)
        assert found == [text] if size == 40 else text in found


@pytest.mark.parametrize("name", [*WESTERN.split(), "Nîmes", "Bâle", "Øystein", "O’Brien", "Arbër", "Miloš"])
def test_one_western_word_raises_no_question(name):
    assert likely_code_pages(f"family\n{name}\n".encode("cp1252"), set()) == ["cp1252"]


def test_a_rare_western_name_is_asked_about_unless_it_was_met_before():
    assert {"Sìne", "Sģne"} <= set(readings("Sìne", "cp1252"))
    assert "Sìne Pâris" in readings("Sìne Pâris", "cp1252")
    assert readings("Sìne", "cp1252", words_beyond_ascii("Ada,Sìne")) == ["Sìne"]


def test_a_telling_letter_counts_however_late_it_comes():
    text = "".join(f"Kovács {number}\n" for number in range(3000)) + "Győző\nSzőke\nSzűcs\n"
    assert text in readings(text, "cp1250")


def test_any_bytes_have_a_code_page():
    draw = random.Random(0)
    for size in range(100):
        pages = likely_code_pages(draw.randbytes(size), set())
        assert pages and set(pages) <= set(CODE_PAGES)


def test_the_example_is_a_cell_beyond_ascii():
    assert (example("family;town\nAda; Köln \n"), example("Ada")) == ("Köln", "")


def opened(path):
    return Workbook(path, ReadingLog())


def cells_of(path):
    rows = opened(path).sheet("families").rows
    return {row.number: {at: cell for at, cell in enumerate(row.cells) if cell} for row in rows}


def save_xlsx(folder, fill=lambda book, sheet: None):
    with xlsxwriter.Workbook(path := folder / "book.xlsx") as book:
        sheet = book.add_worksheet("families")
        sheet.write_column("A1", ["family", "Amin"])
        sheet.write_column("B1", ["size", 2])
        book.add_worksheet("spaces").write("C3", " ")
        fill(book, sheet)
    return path


def edited(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, part) if "sheet1.xml" in name else part)
    return path


def moved(path, place):
    """With the cell J10 put far away, which xlsxwriter is slow to do."""
    edited(path, b'<row r="10"', b'<row r="%d"' % (xl_cell_to_rowcol(place)[0] + 1))
    return edited(path, b'r="J10"', b'r="%s"' % place.encode())


@pytest.mark.parametrize("place", ["XFD1048576", "A1048576", "XFD1", "CQ1048576", "ZZ99999"])
@pytest.mark.parametrize(("value", "text"), [(" ", ""), (None, ""), ("note", "note"), (1.5, "1.5")])
def test_a_far_cell_in_xlsx(tmp_path, place, value, text):
    path = save_xlsx(tmp_path, lambda book, sheet: sheet.write("J10", value, book.add_format({"bold": True})))
    row, column = xl_cell_to_rowcol(place)
    stray = {row + 1: HEAD.get(row + 1, {}) | {column: text}} if text else {}
    assert cells_of(moved(path, place)) == HEAD | stray
    assert opened(path).filled() == ["families"]


@pytest.mark.parametrize("stray", [{}, {1_048_576: {16_383: "note"}}])
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb'<dimension ref="[^"]*"', b'<dimension ref="A1:XFD1048576"'),
        (rb'<dimension ref="[^"]*"', b'<dimension ref="A1"'),
        (rb' r="[A-F]?\d"', b""),
        (rb'<c (r="\w+")([^>]*)>', rb"<c\2 \1>"),
        (rb"<(/?)(?=\w)|(xmlns)(?==)", lambda match: b"xmlns:x" if match[2] else b"<%sx:" % match[1]),
    ],
)
def test_every_kind_of_value_in_xlsx_however_it_is_written(tmp_path, stray, pattern, replacement):
    def fill(book, sheet):
        sheet.write("A3", 7, book.add_format({"num_format": "000"}))
        sheet.write("B3", datetime.date(2026, 3, 1), book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.write_row("C3", [True, 1, "=1+1"])
        sheet.write_formula("F3", "=1/0", value="#DIV/0!")
        sheet.write("J10", "note" if stray else None)

    values = dict(enumerate(["007", "2026-03-01", "TRUE", "1", UNSAVED, "#DIV/0!"]))
    path = moved(save_xlsx(tmp_path, fill), "XFD1048576")
    assert cells_of(edited(path, pattern, replacement)) == HEAD | {3: values} | stray


def test_a_huge_merged_range_in_xlsx(tmp_path):
    merge = b'</sheetData><mergeCells><mergeCell ref="B2:XFD1048576"/></mergeCells>'
    path = edited(save_xlsx(tmp_path), b"</sheetData>", merge)
    assert cells_of(path) == HEAD
    assert opened(path).sheet("families").merged == [Merge(range(2, 1_048_577), range(1, 16_384))]


def test_too_many_far_cells_are_refused_by_place(tmp_path):
    path = save_xlsx(tmp_path, lambda _, sheet: sheet.write_column("J1", [1] * 7000))
    book = opened(edited(path, b'r="J', b'r="XFD'))
    assert book.filled() == ["families"]
    with pytest.raises(km.InputError, match=r"row 6104, column 16384.*too far out"):
        book.sheet("families")


def test_a_sheet_is_parsed_once(tmp_path, monkeypatch):
    parsed, parse = [], XlsxBook.sheet
    monkeypatch.setattr(XlsxBook, "sheet", lambda book, name: parsed.append(name) or parse(book, name))
    book = opened(save_xlsx(tmp_path))
    book.sheet(*book.filled())
    assert parsed == ["families", "spaces"]


def test_a_far_cell_and_a_huge_merged_range_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("families")
    sheet.write(0, 0, True)
    sheet.write(65_535, 255, "note")
    sheet.merged_ranges.append((1, 65_534, 0, 255))
    book.save(tmp_path / "book.xls")
    assert cells_of(tmp_path / "book.xls") == {1: {0: "TRUE"}, 65_536: {255: "note"}}


def ods_cell(text="", attributes="", repeats=1):
    repeated = f'table:number-columns-repeated="{repeats}"'
    return f"<table:table-cell {repeated} {attributes}><text:p>{text}</text:p></table:table-cell>"


def save_ods(folder, *rows, display="true"):
    """Each row is its number of repeats and its cells."""
    kinds = ("office", "table", "text", "style")
    spaces = " ".join(f'xmlns:{kind}="urn:oasis:names:tc:opendocument:xmlns:{kind}:1.0"' for kind in kinds)
    lines = (f'<table:table-row table:number-rows-repeated="{n}">{row}</table:table-row>' for n, row in rows)
    with zipfile.ZipFile(path := folder / "book.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><style:style style:name="look">'
            f'<style:table-properties table:display="{display}"/></style:style>'
            f'<table:table table:name="families" table:style-name="look">{"".join(lines)}</table:table>'
            "</office:document-content>",
        )
    return path


def test_repeats_in_ods(tmp_path):
    twice = (2, ods_cell("x", repeats=2))
    spaces = (1_048_573, ods_cell("<text:s/>", repeats=16_384))
    far = (1, ods_cell(repeats=16_383) + ods_cell("note"))
    expected = {1: {0: "x", 1: "x"}, 2: {0: "x", 1: "x"}, 1_048_576: {16_383: "note"}}
    assert cells_of(save_ods(tmp_path, twice, spaces, far)) == expected
    with pytest.raises(km.InputError, match=r"row 1048576, column 16384.*too far out"):
        cells_of(save_ods(tmp_path, (1_048_576, ods_cell("x", repeats=16_384))))


@pytest.mark.parametrize(
    ("shown", "attributes", "text"),
    [
        ('A<text:s text:c="2"/><text:span>b</text:span>c</text:p><text:p>d', "", "A  bc\nd"),
        ("50%", 'office:value="0.5"', "0.5"),
        ("007", 'office:value="7"', "007"),
        ("1.3.26", 'office:date-value="2026-03-01T00:00:00"', "2026-03-01"),
        ("9:30", 'office:time-value="PT09H30M00S"', "09:30:00"),
        ("WAHR", 'office:boolean-value="true"', "TRUE"),
    ],
)
def test_values_in_ods(tmp_path, shown, attributes, text):
    assert cells_of(save_ods(tmp_path, (1, ods_cell(shown, attributes)))) == {1: {0: text}}


def test_a_hidden_sheet_in_ods_is_announced(tmp_path):
    Workbook(save_ods(tmp_path, (1, ods_cell("x")), display="false"), log := ReadingLog()).sheet("families")
    assert "this sheet is hidden" in log.warnings[0]
