"""The public names of the Fortran module, in the form that it has for every compiler."""

import re
import subprocess
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from entry import ROOT, Entry

FOLDER = ROOT / "bindings/fortran"
# In the order in which a reader meets them.
FILES = """layouts.F90 contexts.F90 questions.f90 plans.F90 requests.f90 files.F90 views.f90
c_api.f90 relayout.F90 released/procedures.f90 released/matrices.F90""".split()
RELEASED_BINDINGS = {"submatrix", "rows_and_cols", "start_batch"}
HEAD = r"(?!end)(?:pure |impure elemental )?(\S+ )?(subroutine|function) (\w+)\((.*?)\)(.*)"


@dataclass
class Unit:
    """A type, a procedure or a line of constants."""

    comment: str
    lines: list[str] = field(default_factory=list)


def lines_of(path: Path) -> list[str]:
    """Without the ways round gfortran that passing.fh chooses, and with continuations joined."""
    text = re.sub(r'#include ".*passing.fh"', "", path.read_text())
    command = ["cpp", "-traditional", "-P", "-w", "-nostdinc", f"-I{FOLDER}", "-DENTRY_NAME(x)="]
    plain = subprocess.check_output([*command, "-DNUMBERS=:", "-DTABLE=:,:"], input=text, text=True)
    return [line.strip() for line in re.sub(r"&\n\s*", "", plain).splitlines() if line.strip()]


def split(text: str) -> list[str]:
    """At the commas outside brackets."""
    return [item.strip() for item in re.split(r",(?![^(]*\))", text) if item.strip()]


def names_in(declaration: str) -> list[str]:
    return [re.split(r"\W", item)[0] for item in split(declaration.partition("::")[2])]


def units_of(lines: list[str]) -> Iterator[tuple[str, Unit]]:
    comment: list[str] = []
    open_units: list[Unit] = []
    for line in lines:
        head = re.fullmatch(HEAD, line)
        if head or re.match(r"type(,.*| )::", line):
            open_units.append(Unit("\n".join(comment)))
            yield head[3] if head else names_in(line)[0], open_units[-1]
        elif "parameter" in line.partition("::")[0].split(", ") and not open_units:
            yield names_in(line)[0], Unit("\n".join(comment), [line])
        if re.match(r"end (type|subroutine|function)", line):
            open_units.pop()
        elif open_units:
            open_units[-1].lines.append(line)
        comment = [*comment, line[2:]] if line.startswith("!") else []


def wrapped(line: str, indent: str = "") -> str:
    parts = textwrap.wrap(line, 96, break_on_hyphens=False, break_long_words=False)
    return indent + (f"\n{indent}! " if line.startswith("!") else f" &\n{indent}    ").join(parts)


def signature(unit: Unit, name: str) -> str:
    """As a caller writes it. The first argument of a binding stands before its name."""
    head = re.fullmatch(HEAD, unit.lines[0])
    assert head is not None
    arguments = split(head[4])[1 if "%" in name else 0:]
    result = re.findall(r"result\((\w+)\)", head[5]) if head[1] is None else []
    first = f"{head[1] or ''}{head[2]} {name}({', '.join(arguments)})"
    code = [wrapped(first + "".join(f" result({word})" for word in result))]
    implicit = "".join(line for line in unit.lines if line.startswith("implicit"))
    for line in (x for x in unit.lines[1:] if not x.startswith("allocate")):
        attributes, _, items = line.partition(" :: ")
        kept = [x for x, own in zip(split(items), names_in(line)) if own in arguments + result]
        if kept and attributes.startswith("intent"):
            for kind, letters in re.findall(r"(\w+\(\w+\)) \((.*?)\)", implicit):
                attributes = f"{kind}, {attributes}" if kept[0][0] in letters else attributes
        if kept:
            attributes = attributes.replace(", target", "").replace("integer(c_int)", "integer")
            code.append(wrapped(f"{attributes} :: {', '.join(kept)}", "  "))
    return "\n".join(code)


def type_entries(name: str, units: dict[str, Unit], is_released: bool) -> Iterator[Entry]:
    head, *lines = units[name].lines
    for parent in re.findall(r"extends\((\w+)\)", head):
        lines = units[parent].lines[1:] + lines
    end = lines.index("contains") if "contains" in lines else len(lines)
    is_opaque = "private" in lines or any("library's own use" in line for line in lines)
    shown = [x for x in lines[:end] if not is_opaque and not re.search("private|c_ptr", x)]
    code = "".join(wrapped(line, "  ") + "\n" for line in shown)
    yield Entry(name, f"type {name}\n{code}end type", units[name].comment, False, is_released)
    for line in lines[end:]:
        kind, _, items = line.partition(" :: ")
        for item in [items] if kind == "generic" else split(items):
            binding, _, targets = item.partition(" => ")
            for target in split(targets or binding) if not re.search("private|final", kind) else []:
                full = f"{name.removeprefix('relayout_')}%{binding}"
                is_old = is_released or bool(RELEASED_BINDINGS & {binding, target})
                code = signature(units[target], full)
                yield Entry(full, code, units[target].comment, True, is_old)


def exported(lines: list[str], modules: dict[str, list[str]]) -> dict[str, str]:
    """The names that these `use` statements give, each with that of its definition."""
    names: dict[str, str] = {}
    for module, only in re.findall(r"^use (\w+)(?:, only: (.*))?", "\n".join(lines), re.M):
        publics = [x for x in modules[module] if "public" in x.partition("::")[0]]
        for item in split(only) or [name for line in publics for name in names_in(line)]:
            names[item.split()[0]] = item.split()[-1]
    return {name: own for name, own in names.items() if name.startswith("relayout_")}


def read_fortran() -> Iterator[Entry]:
    sources = [lines_of(FOLDER / file) for file in FILES]
    modules = {x.split()[1]: lines for lines in sources for x in lines if x.startswith("module ")}
    units = {name: unit for lines in sources for name, unit in units_of(lines)}
    top = modules["relayout"]
    current = exported(top[: top.index("! Released names.")], modules)
    names = exported(top, modules) | {"relayout_array": "relayout_array"}
    for own, unit in units.items():
        for name in (name for name in names if names[name] == own):
            if re.fullmatch(HEAD, unit.lines[0]):
                yield Entry(name, signature(unit, name), unit.comment, False, name not in current)
            elif unit.lines[0].startswith("type"):
                yield from type_entries(name, units, name not in current)
            else:
                title = name + (", ..." if len(names_in(unit.lines[0])) > 1 else "")
                yield Entry(title, wrapped(unit.lines[0].replace(", public", "")), unit.comment)
