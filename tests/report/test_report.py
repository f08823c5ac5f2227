"""report.html in a real browser."""

import datetime
import html
import os
import re
import subprocess

import pytest

import knapmatch as km
from chromium import BROWSER
from hostile_names import HOSTILE
from knapmatch.certificates.verify import TwoSidedChecks
from knapmatch.institutions.housing.checks import HousingChecks
from knapmatch.pipeline.steps import STEPS
from knapmatch.report.names import plain_name

PROBE = """<script>
const box = document.querySelector("input[aria-label$=Placements]");
const body = box.closest("section").querySelector("tbody");
const found = [body.rows.length];
for (const text of ["ZOE 2499", "<script"]) {
  box.value = text;
  box.dispatchEvent(new Event("input"));
  found.push([...body.rows].map(row => row.cells[0].textContent).join());
}
found.push(performance.getEntriesByType("resource").length);
found.push(document.documentElement.scrollWidth > innerWidth);
document.title = found.join("|");
</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    families = [*(f"Zoë {i}" for i in range(2500)), *HOSTILE]
    scores = {f: {"S": 1, "T": 2} for f in families}
    market = km.Market(
        dict.fromkeys(families, 1),
        {"S": 900, "T": 900},
        scores=scores,
        preferences=dict.fromkeys(families, ("S", "T")),
    )
    km.write(km.run(market), folder := tmp_path_factory.mktemp("report"))
    return folder / "report.html"


def test_the_page_has_every_part_and_needs_no_network(page):
    text = page.read_text(encoding="utf-8")
    parts = [
        "Unplaced",
        "Who goes where",
        "Placements",
        "Use of each locality",
        "Ranks",
        "Trades",
        "Value of an extra place",
        "Method",
        "Certificates",
    ]
    assert re.findall("<h2>(.*)</h2>", text) == parts
    assert text.index("Placed 1,800 of 2,511 families") < text.index("<h2>")
    assert not re.search(r'(src|href)="(?!#|data:)|url\((?!#)|@import', text)


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_search_reaches_the_rows_that_are_not_drawn(page, tmp_path):
    (probed := tmp_path / "probed.html").write_text(
        page.read_text(encoding="utf-8") + PROBE, encoding="utf-8"
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        BROWSER,
        *flags.split(),
        *as_root,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        probed.as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, timeout=120, encoding="utf-8", check=True).stdout
    title = html.unescape(re.search("<title>(.*)</title>", shown)[1])
    assert title == "1000|Zoë 2499|<script>alert(1)</script>|0|false"


def test_every_step_and_check_has_a_plain_name():
    codes = [*STEPS, *TwoSidedChecks.names, *HousingChecks.names]
    assert [code for code in codes if plain_name(code) == code] == []


def test_the_pages_lead_with_what_was_found(cli, tmp_path):
    km.write(km.synthetic("resettlement", 20, 3), "march")
    summary = cli("run", "march", "--out", "out").stdout
    assert "Holds: feasible" in summary
    assert "Does not hold" not in summary
    assert "Does not hold: envy_free" in cli("run", "march", "--checks", "envy_free", status=1).stdout
    cli("compare", "march", "--steps", "optimise", "--steps", "kttc", "--out", "out")
    cli("frontier", "march", "--points", "2", "--out", "out")
    cli("simulate", "march", "--rounds", "2", "--types", "1", "--workers", "1", "--out", "out")
    wanted = {
        "report": ["<h1>Placement report: march</h1>", str(datetime.date.today().year), 'class="number"'],
        "compare": ["If the score matters most, choose best placement (optimise)", "against rank"],
        "frontier": ["the default run"],
        "study": ["All families like the same localities.", "gave the highest score"],
    }
    for name, texts in wanted.items():
        page = (tmp_path / f"out/{name}.html").read_text(encoding="utf-8")
        assert [text for text in texts if text not in page] == []
