"""Writes the reference of each language from its sources' comments, into the given folder."""

import re
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

from entry import Entry
from read_fortran import read_fortran
from read_headers import read_c, read_cpp
from read_python import read_python

SHARED = """[The API](../api.md) has the rules that all languages share, and
[Arrays and handles](../memory.md) those for memory."""
PAGES = {
    "c": ("C", read_c, "Include `<relayout/relayout.h>`, and link `relayout::c`."),
    "cpp": (
        "C++",
        read_cpp,
        "Include `<relayout/relayout.hpp>`, and link `relayout::relayout`. All names are in the "
        "namespace `relayout`.",
    ),
    "fortran": (
        "Fortran",
        read_fortran,
        """Write `use relayout`, and link `relayout::fortran`.

- Indices, axes and blocks count from 1, and ranks from 0.
- An argument of `type(*)` is an array of any type, or a list of 32-bit or 64-bit integers, or a
  number of any kind. A `path` or a `name` is text, and `sync` and `reversed` are logical.
- A collective procedure fails on every rank or on none. With `stat` it then returns a status other
  than 0, and `relayout_error_message()` says why. Without, it prints that and stops the program.
""",
    ),
    "python": (
        "Python",
        read_python,
        """All names are in the package `relayout`. `Local` stands for a rank's memory: an array of
NumPy, of DLPack or with the buffer protocol, a dict of such arrays for blocks or numbered boxes, or
`None` if the rank holds nothing.""",
    ),
}


def markdown(comment: str, language: str) -> str:
    """An indented paragraph is an example. Outside backticks, only a list's dash is markup."""
    paragraphs = []
    for text in filter(None, comment.split("\n\n")):
        if text.startswith("    "):
            paragraphs.append(f"Example:\n\n```{language}\n{textwrap.dedent(text)}\n```\n\n")
        else:
            plain = re.sub(r"(`.*?`)|(\b_|<(?=\w)|^[+>])", escape, text, flags=re.S | re.M)
            paragraphs.append(plain + "\n\n")
    return "".join(paragraphs)


def escape(found: re.Match[str]) -> str:
    return found[1] or "\\" + found[2]


def sections(entries: Iterable[Entry], language: str) -> str:
    """Overloads share one heading, and those that share a comment one block of code."""
    by_name: dict[str, list[Entry]] = {}
    for entry in entries:
        same = by_name.setdefault(entry.name, [])
        if same and not entry.comment:
            same[-1].code += "\n" + entry.code
        else:
            same.append(entry)
    text = ""
    for name, same in by_name.items():
        level = "###" if same[0].is_member or same[0].is_released else "##"
        text += f"{level} {name}\n\n"
        for entry in same:
            text += f"```{language}\n{entry.code}\n```\n\n" if entry.code else ""
            text += markdown(entry.comment, language)
    return text


def page(language: str) -> str:
    title, read, introduction = PAGES[language]
    entries = list(read())
    return (
        f"<!-- scripts/docs writes this page from the sources' comments. -->\n"
        f"# {title} reference\n\n{introduction}\n{SHARED}\n\n"
        + sections((entry for entry in entries if not entry.is_released), language)
        + "## Released names\n\nThese keep working. New code should use "
        + "[their replacements](../released.md).\n\n"
        + sections((entry for entry in entries if entry.is_released), language).rstrip()
        + "\n"
    )


if __name__ == "__main__":
    for name in PAGES:
        Path(sys.argv[1], f"{name}.md").write_text(page(name))
