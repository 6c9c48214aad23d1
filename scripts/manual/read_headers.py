"""The public names of the C and C++ headers. It counts on the lines that clang-format makes."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from entry import ROOT, Entry

INCLUDES = [ROOT / name / "include" for name in ("base", "planning", "runtime", "bindings/c")]
# In the order in which a reader meets them.
CPP_HEADERS = """layout transform context array view plan request file planner topology element
operands error index matrix""".split()
EXPORT = "RELAYOUT_EXPORT "
COMMENT = r"/\*.*?\*/|//[^\n]*"


@dataclass
class Statement:
    comment: str
    code: str
    is_released: bool


def find(header: str) -> Path:
    [path] = [folder / header for folder in INCLUDES if (folder / header).exists()]
    return path


def is_complete(code: str) -> bool:
    bare = re.sub(COMMENT, "", code, flags=re.S).strip()
    is_closed = sum(map(bare.count, "({")) == sum(map(bare.count, ")}"))
    return is_closed and (bare.endswith((";", "}")) or bare.startswith("#"))


def tidy(code: str) -> str:
    """Without its indentation and the macro that exports it, and with arguments still aligned."""
    indentation = len(code) - len(code.lstrip())
    code = re.sub(rf"^ {{{indentation}}}", "", code.rstrip(), flags=re.M)
    if code.startswith(EXPORT):
        code = code.replace("\n" + " " * len(EXPORT), "\n")
    return code.replace(EXPORT, "")


def statements(text: str, is_public: bool = True, is_released: bool = False) -> Iterator[Statement]:
    """The public ones of one scope. A C comment that stands alone has no code."""
    lines = iter(textwrap.dedent(text).splitlines(keepends=True))
    comment = ""
    for line in lines:
        word = line.strip()
        if word.startswith(("//", "/*")):
            while word.startswith("/*") and "*/" not in line:
                line += next(lines)
            comment += "" if "NOLINT" in line else line
            is_public = is_public and "library's own use" not in line
            continue
        if word in ("public:", "private:"):
            is_public = word == "public:"
        elif word == "#ifndef RELAYOUT_HIDE_RELEASED":
            is_released = True
        elif included := re.fullmatch(r"#include <(relayout/released/.*)>", word):
            yield from (one for one in statements(find(included[1]).read_text()) if one.code)
        elif not word and comment.startswith("/*"):
            yield Statement(comment, "", is_released)
        elif not re.fullmatch(r'|#(?!define).*|namespace relayout \{|extern "C" \{|\}.*', word):
            while not is_complete(line):
                line += next(lines)
            code = tidy(line)
            is_internal = re.match(r"namespace |class \w+;|friend ", code) or "released::" in code
            if is_public and not is_internal:
                yield Statement(textwrap.dedent(comment), code, is_released)
        comment = ""


def without_body(code: str) -> str:
    depth = 0
    for mark in re.finditer(r"[(){]|\s:\s", code if code.endswith("}") else ""):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if depth == 0 and mark[0] != ")":
            return code[: mark.start()].rstrip() + ";"
    return code


def name_of(code: str) -> str:
    bare = re.sub(rf"{COMMENT}|requires\(.*?\)", "", code, flags=re.S).strip()
    bare = re.sub(r"\Atemplate <.*?>\n", "", bare, flags=re.S)
    if constants := re.fullmatch(r"enum \{(.*)\};", bare, re.S):
        first, *others = re.findall(r"[A-Z]\w+", constants[1])
        return f"{first}, ..." if others else str(first)
    for pattern in (
        r"\Atypedef .*\b(\w+);\Z",
        r"\A(?:class|struct|enum class|concept|using) (\w+)",
        r"(operator(?:==?| \w+)|~?\w+)(?:<[\w ]+>)?\(",
        r"(\w+)(?: =|;)",
    ):
        if found := re.search(pattern, bare, re.S):
            return found[1]
    raise SystemExit(f"found no name in: {code}")


def prose(comment: str) -> str:
    return re.sub(r"^(///?|/\*| \*(?!/)) ?| ?\*/$", "", comment, flags=re.M).strip()


def cpp_entries(statement: Statement, owner: str = "") -> Iterator[Entry]:
    """A class's members are entries of their own, and a structure's stand in its code."""
    name, code = owner + name_of(statement.code), without_body(statement.code)
    entry = Entry(name, code, prose(statement.comment), bool(owner), statement.is_released)
    scope = re.fullmatch(r"((?:template <.*?>\n)?(class|struct) [^\n]*) \{\n(.*)\};", code, re.S)
    members: list[Statement] = []
    if scope:
        members = list(statements(scope[3], scope[2] == "struct", statement.is_released))
        entry.code = scope[1] + ";"
    if scope and scope[2] == "struct":
        own = [member for member in members if member.is_released == statement.is_released]
        inside = "".join(f"{member.comment}{without_body(member.code)}\n" for member in own)
        entry.code = f"{scope[1]} {{\n{textwrap.indent(inside, '  ')}}};"
        members = [member for member in members if member not in own]
    yield entry
    for member in members:
        yield from cpp_entries(member, f"{name}::")


def read_cpp() -> Iterator[Entry]:
    for header in CPP_HEADERS:
        for statement in statements(find(f"relayout/{header}.hpp").read_text()):
            yield from cpp_entries(statement)


def read_c() -> Iterator[Entry]:
    """A comment that stands alone begins a section, and its first sentence is the title."""
    for statement in statements(find("relayout/relayout.h").read_text()):
        comment = prose(statement.comment)
        if statement.code:
            name = name_of(statement.code)
            yield Entry(name, statement.code, comment, True, statement.is_released)
        else:
            title, _, rest = comment.partition(".")
            yield Entry(title, "", rest.strip())
