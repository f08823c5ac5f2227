"""A board that runs as a user starts it, and the browser that the tests drive, if it is installed."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
expect.set_options(timeout=30_000)


@contextmanager
def serving(folder, *arguments):
    command = [sys.executable, "-m", "knapmatch", "board", "--no-browser", "--out", "work", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def visit(browser):
    """Opens a tab. No tab may report an error, raise an alert, or ask anything of another address."""
    context, complaints = browser.new_context(viewport={"width": 1280, "height": 680}), []

    def open_tab(address):
        tab = context.new_page()
        tab.on("pageerror", complaints.append)
        tab.on("dialog", complaints.append)
        tab.on(
            "console", lambda message: "Content Security" in message.text and complaints.append(message.text)
        )
        tab.on("request", lambda asked: urlsplit(address).netloc in asked.url or complaints.append(asked.url))
        tab.goto(address)
        return tab

    yield open_tab
    context.close()
    assert not complaints


def place(tab, name):
    return tab.get_by_role("region", name=name, exact=True)


def family(within, name):
    return within.get_by_role("button", name=f"{name}:")
