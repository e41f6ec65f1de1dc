"""What the commands give."""

import html
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._commands import Outcome
from ._formulas import Condition
from ._tables import Array, Table, from_buffers

# The layout that morph's MathML needs, kept from the rest of a notebook.
STYLE = (
    "<style>.morph .scroll{overflow:auto hidden}.morph .item{display:flex;gap:1em;align-items:baseline}"
    ".morph .equations td{text-align:left}.morph .equations tr{background:none!important}"
    ".morph>svg{width:28em;max-width:100%;height:auto}</style>"
)


def boxed(markup: str) -> str:
    return f'{STYLE}<div class="morph">{markup}</div>'


class Result(Table):
    """The result of a command.

    `result["name"]` is a column of its main table, and `result.key` is that key of its JSON.
    It prints as the command does.
    """

    data: dict[str, Any]
    """All that the command prints as JSON."""
    tables: dict[str, Table]
    """Each table that it has, such as a sweep's `series` or a fit's `residuals`."""
    stopped: str | None
    """Why it ended early, if it did. What was computed until then is here."""

    def __init__(self, outcome: Outcome, columns: Mapping[str, Array] | str) -> None:
        super().__init__(columns)
        self.data = json.loads(outcome.answer["printed"] or "{}")
        self.tables = {name: Table(text) for name, text in outcome.tables.items()}
        self.stopped = "\n".join(outcome.answer["stopped"]) or None
        self._forms = dict(outcome.answer["forms"])
        self._figures = self._forms.get("figures") or "".join(outcome.figures)

    def __getattr__(self, key: str) -> Any:
        # Unpickling asks before there is any data.
        if key not in self.__dict__.get("data", {}):
            raise AttributeError(f"this result has no `{key}`")
        return self.data[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.data]

    def __repr__(self) -> str:
        return self._forms.get("text", "").rstrip() or super().__repr__()

    def _repr_html_(self) -> str:
        words = (
            self._forms.get("html")
            or f"<pre>{html.escape(self._forms.get('text', ''))}</pre>"
        )
        return boxed(self._figures + words)

    def to_latex(self) -> str:
        """A whole article, as `--format latex` prints it."""
        if "latex" not in self._forms:
            raise ValueError("this command has no LaTeX")
        return self._forms["latex"]


class Snapshot(Table):
    """The fields and profile outputs at one time, with `x`, and in the plane `y`, for each node."""

    t: float
    """Its time."""
    triangles: Array
    """The three nodes of each triangle in the plane, and else empty."""

    def __init__(
        self, t: float, buffers: list[tuple[str, bytearray]], triangles: bytearray
    ) -> None:
        super().__init__(from_buffers(buffers))
        self.t = t
        self.triangles = np.frombuffer(triangles, dtype=np.uint32).reshape(-1, 3)

    @property
    def x(self) -> Array:
        """Where the nodes then are."""
        return self["x"]


class Run(Result):
    """A simulation. `run["name"]` is an output at each of `run.times`."""

    snapshots: list[Snapshot]
    """The profiles, at evenly spread times."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(
            outcome,
            outcome.tables.get("series") or from_buffers(outcome.answer["series"]),
        )
        self.snapshots = [Snapshot(*parts) for parts in outcome.answer["snapshots"]]

    @property
    def times(self) -> Array:
        """The times of the outputs."""
        return self["t"]

    def _repr_html_(self) -> str:
        return boxed(self._figures + self._forms.get("html", ""))


def conditions(listed: list[dict[str, Any]]) -> list[Condition]:
    return [
        Condition(one["statement"], one["holds"], tuple(one["any_of"]))
        for one in listed
    ]


class Stability(Result):
    """The analysis of an equilibrium. Its columns are the dispersion curve: `k`, `growth` and each rate."""

    @property
    def verdict(self) -> str:
        """`stable`, `neutral` or `unstable`."""
        return str(self.data["verdict"])

    @property
    def conditions(self) -> list[Condition]:
        """The conditions for no wave to grow. They are sufficient too if `complete` is true."""
        return conditions(self.data["conditions"])

    @property
    def exists(self) -> list[Condition]:
        """The conditions for the equilibrium to exist."""
        return conditions(self.data["exists"])
