"""Puts the manual into the given folder, as Sphinx wants it.

The README becomes the first page, and its table the contents. Each example becomes a page, and
blocks of different languages that follow one another become tabs.
"""

import re
import shutil
import sys
from pathlib import Path

from entry import ROOT

TABS = {"c": "C", "cpp": "C++", "fortran": "Fortran", "python": "Python"}
LANGUAGES = {".c": "c", ".cpp": "cpp", ".f90": "fortran", ".py": "python", ".txt": "cmake"}
BLOCK = r"^```(\w+)\n(?:(?!```).*\n)*```\n"


def as_tabs(run: re.Match[str]) -> str:
    blocks = {block[1]: block[0] for block in re.finditer(BLOCK, run[0], re.M)}
    if len(blocks) == 1 or not blocks.keys() <= TABS.keys():
        return run[0]
    return "".join(f"````{{tab}} {TABS[name]}\n{code}````\n\n" for name, code in blocks.items())


def contents(readme: str) -> str:
    text = ""
    for purpose, links in re.findall(r"^\| ([a-z ]+) \| (\[.*) \|$", readme, re.M):
        pages = "\n".join(re.findall(r"\((docs/\S+)\.md\)", links))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {purpose}\n\n{pages}\n```\n"
    return text


def main(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for name in "docs", "deploy":
        shutil.copytree(ROOT / name, folder / name)
    readme = (ROOT / "README.md").read_text()
    (folder / "index.md").write_text(readme + contents(readme))
    (folder / "examples").mkdir()
    for page in (folder / "docs").glob("*.md"):
        text = re.sub(rf"(?:{BLOCK}\n?)+", as_tabs, page.read_text(), flags=re.M)
        for name in re.findall(r"\]\(\.\./(examples/\S+?)\)", text):
            code = f"```{LANGUAGES[Path(name).suffix]}\n{(ROOT / name).read_text()}```\n"
            (folder / f"{name}.md").write_text(f"---\norphan: true\n---\n# {name}\n\n{code}")
        page.write_text(re.sub(r"(\]\(\.\./examples/\S+?)\)", r"\1.md)", text))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
