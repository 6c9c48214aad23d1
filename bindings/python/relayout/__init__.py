"""A = alpha * op(B) + beta * A between distributed layouts, on NumPy arrays.

Importing this package does not start MPI, and `find_relabeling` works without it.
"""

from ._context import Context, Statistics
from ._files import ArrayFile, Header
from ._layout import Block, Layout, LocalBox
from ._library import Error, version
from ._plan import Plan
from ._question import Package, Summary, Transform, find_relabeling
from ._released import Operands
from ._request import Request
from ._topology import Topology

__version__ = version()
__all__ = [
    "ArrayFile",
    "Block",
    "Context",
    "Error",
    "Header",
    "Layout",
    "LocalBox",
    "Operands",
    "Package",
    "Plan",
    "Request",
    "Statistics",
    "Summary",
    "Topology",
    "Transform",
    "find_relabeling",
]
