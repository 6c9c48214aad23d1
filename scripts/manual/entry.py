"""One public name of a reference, in any language."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass
class Entry:
    name: str
    # Its declaration. An entry without one begins a section.
    code: str
    comment: str = ""
    is_member: bool = False
    is_released: bool = False
