"""The public names of the Python package. It reads the source, so it needs no built library."""

import ast
import re
import textwrap
from collections.abc import Iterator

from entry import ROOT, Entry

PACKAGE = ROOT / "bindings/python/relayout"
# These come first, in the order in which a reader meets them.
LEADING = ["Layout", "Context", "Transform", "Plan", "Request", "ArrayFile"]


def signature(function: ast.FunctionDef, name: str) -> str:
    marks = {ast.unparse(decorator) for decorator in function.decorator_list}
    returns = ast.unparse(function.returns).strip("'") if function.returns else "None"
    if any(mark.endswith("property") for mark in marks):
        return f"{name}: {returns}"
    text = re.sub(r"^(self|cls)\b[^,]*,? ?", "", ast.unparse(function.args))
    arguments = re.sub(r"(?<=\S)=(?=\S)", " = ", text)
    if len(name + arguments + returns) > 90:
        each = re.split(r", (?=\*|\w+:)", arguments)
        arguments = "\n" + "".join(f"    {argument},\n" for argument in each)
    return f"{name}({arguments})" + ("" if function.name == "__init__" else f" -> {returns}")


def class_entries(name: str, found: dict[str, tuple[ast.AST, list[str]]]) -> Iterator[Entry]:
    own, source = found[name]
    assert isinstance(own, ast.ClassDef)
    code = f"class {name}"
    if fields := [x for x in own.body if isinstance(x, ast.AnnAssign)]:
        lines = source[fields[0].lineno - 1:fields[-1].end_lineno]
        code += ":\n" + textwrap.indent(textwrap.dedent("\n".join(lines)), "    ")
    yield Entry(name, code, ast.get_docstring(own) or "")
    bases = [found[base][0] for base in map(ast.unparse, own.bases) if base in found]
    for part in own, *bases:
        assert isinstance(part, ast.ClassDef)
        for method in (x for x in part.body if isinstance(x, ast.FunctionDef)):
            comment = ast.get_docstring(method) or ""
            repeats = re.search("setter|overload", str([*map(ast.unparse, method.decorator_list)]))
            if method.name == "__init__" and name in ("Context", "Topology"):
                yield Entry(name, signature(method, name), comment)
            elif not method.name.startswith("_") and not repeats:
                full, is_released = f"{name}.{method.name}", part.name.startswith("Released")
                yield Entry(full, signature(method, full), comment, True, is_released)


def read_python() -> Iterator[Entry]:
    found: dict[str, tuple[ast.AST, list[str]]] = {}
    for path in sorted(PACKAGE.glob("*.py")):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, (ast.ClassDef, ast.FunctionDef)):
                found[node.name] = node, path.read_text().splitlines()
    top = (PACKAGE / "__init__.py").read_text()
    released = re.findall(r"from \._released import (\w+)", top)
    for name in dict.fromkeys(LEADING + re.findall(r'^    "(\w+)",', top, re.M)):
        definition = found[name][0]
        if isinstance(definition, ast.FunctionDef):
            yield Entry(name, signature(definition, name), ast.get_docstring(definition) or "")
            continue
        for entry in class_entries(name, found):
            entry.is_released |= name in released
            yield entry
