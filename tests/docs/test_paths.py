"""The manual's table of paths has the rows of the code, in their order and with what they serve."""

import re

from harness import ROOT

TABLES = ["schedule/formats.cpp", "guest/rectangle.cpp", "executor/kernel_table.cpp"]


def read(name):
    return (ROOT / "runtime" / name).read_text()


def rows_of_the_code():
    """Each with the words for its needs: kInPlace is "in place"."""
    every_need = re.findall(r"(k\w+) = 1 <<", read("schedule/path.hpp"))
    code = "".join(map(read, TABLES))
    for name, members in re.findall(r"constexpr Needs (\w+) = (.*?);", code, re.S):
        code = re.sub(rf"\b{name}\b", members, code)
    for name, served in re.findall(r'\{"([a-z ]+)",\s*([\w\s|]+)\}', code):
        needs = every_need if served == "kAnything" else re.findall(r"k\w+", served)
        yield name, {words(need) for need in needs}


def words(need):
    return re.sub("([A-Z])", r" \1", need[1:]).lower().strip()


def test_the_table_is_that_of_the_code():
    page = (ROOT / "docs/architecture.md").read_text()
    all_needs = set(re.findall(r"^\| _([a-z ]+)_ \|", page, re.M))
    described = []
    for name, served in re.findall(r"^\| `([a-z ]+)` \|.*\| (.*) \|$", page, re.M):
        named = set(re.findall(r"_([a-z ]+)_", served))
        described.append((name, all_needs - named if served.startswith("all") else named))
    assert described == list(rows_of_the_code())
