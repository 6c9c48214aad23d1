"""Topologies."""

import json
import os
from collections.abc import Mapping
from typing import Any

from ._library import Handle


class Topology:
    """The links of a machine: a file in JSON or one of Slurm's forms, or a dict like that JSON."""

    def __init__(self, source: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        if isinstance(source, Mapping):
            text = json.dumps(dict(source), default=lambda array: array.tolist())
            self._handle = Handle("topology", "topology_parse", text.encode())
        else:
            self._handle = Handle("topology", "topology_read", os.fsencode(source))
