"""A file to double-click, which starts the board as a command line does."""

import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from knapmatch.io.output.atomic import write_whole

_NAME = "knapmatch board"


def write_launcher(folder: Path, arguments: Sequence[str], platform: str = sys.platform) -> Path:
    """Write it in the folder in which the board is to run. `arguments` follow ``knapmatch board``."""
    command = [sys.executable, "-m", "knapmatch", "board", *arguments]
    if platform == "win32":
        suffix, text = "cmd", _batch_file(folder, command)
    elif platform == "darwin":
        suffix, text = "command", f"#!/bin/sh\ncd {shlex.quote(str(folder))} && exec {shlex.join(command)}\n"
    else:
        suffix, text = "desktop", _desktop_entry(folder, command)
    path = folder / f"{_NAME}.{suffix}"
    write_whole(folder, {path.name: text.encode(errors="surrogateescape")}, mode=0o755)
    return path


def _batch_file(folder: Path, command: Sequence[str]) -> str:
    """Code page 65001 makes it read the paths as UTF-8. If the board fails, its window stays open."""

    def quoted(word: object) -> str:
        return '"' + str(word).replace("%", "%%") + '"'

    def argument(word: str) -> str:
        """A backslash before the closing quote would escape it, as in a drive's root, so it is doubled."""
        return quoted(re.sub(r"(\\+)$", r"\1\1", word))

    lines = ["@echo off", "chcp 65001 >nul", f"pushd {quoted(folder)}", " ".join(map(argument, command))]
    return "\r\n".join([*lines, "if errorlevel 1 pause", ""])


def _desktop_entry(folder: Path, command: Sequence[str]) -> str:
    """As freedesktop.org specifies it: a word is quoted, and then the whole value is escaped."""

    def escaped(value: object) -> str:
        return str(value).replace("\\", "\\\\").replace("\n", "\\n")

    def quoted(word: str) -> str:
        inner = "".join(f"\\{letter}" if letter in '"`$\\' else letter for letter in word)
        return '"' + inner.replace("%", "%%") + '"'

    fields = {"Type": "Application", "Name": _NAME, "Path": folder, "Terminal": "true"}
    fields["Exec"] = " ".join(map(quoted, command))
    return "[Desktop Entry]\n" + "".join(f"{key}={escaped(value)}\n" for key, value in fields.items())
