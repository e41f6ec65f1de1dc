"""A model, with a method for each command."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._commands import Outcome, call, is_many, variation, warn, word
from ._formulas import Equations
from ._results import Result, Run, Stability, boxed

Place = str | os.PathLike[str]
Vary = str | Iterable[str] | Mapping[str, Any]


class Model:
    """A checked model with its parameter values, from `load` or `parse`. It never changes.

    Each command is a method, whose keywords are the command's flags: `max_step=0.1` is
    `--max-step 0.1`, `True` is a flag with no value, and a list or mapping repeats one. A text may
    have a unit, as in `until="2 [week]"`. With `out`, the command's files are written too.
    """

    name: str
    """The name on its `model` line, or else its file's."""
    fields: list[str]
    """The names of its fields."""

    def __init__(self, native: _native.Model, heard: Iterable[str] | None = ()) -> None:
        self._native = native
        self._summary = json.loads(native.summary())
        self.name, self.fields = self._summary["name"], self._summary["fields"]
        if heard is not None:
            warn(text for text in self._summary["warnings"] if text not in heard)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.name, self.source)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.fields)}>"

    def _repr_html_(self) -> str:
        return boxed(self._native.typeset())

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, derived ones included."""
        return dict(self._summary["parameters"])

    @property
    def units(self) -> dict[str, str | None]:
        """The base unit of each parameter, field and output."""
        return dict(self._summary["units"])

    @property
    def source(self) -> str:
        """The model as one `.morph` file that needs no other."""
        return self._native.source()

    @property
    def equations(self) -> Equations:
        """Each field's equation."""
        parts = json.loads(self._native.equations())
        return Equations({**parts, "parameters": list(self.parameters)})

    def set(
        self, values: Mapping[str, float | str] | None = None, /, **named: float | str
    ) -> "Model":
        """A copy with these parameters changed. It shares the machine code."""
        sets = [
            f"{name}={word(value)}"
            for name, value in {**(values or {}), **named}.items()
        ]
        return Model(self._native.set(sets), self._summary["warnings"])

    def _call(self, command: str, options: Mapping[str, Any], *tables: str) -> Outcome:
        return call(self._native, [command, self.name], options, tables)

    def _varying(
        self, command: str, vary: Vary, given: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The options, in which each keyword that is no flag has become a `--vary`."""
        flags = _native.flags(command)
        options = {
            name: value
            for name, value in given.items()
            if name.replace("_", "-") in flags
            and not (name in self.parameters and is_many(value))
        }
        listed = [vary] if isinstance(vary, str) else vary
        varied = dict(listed) if isinstance(listed, Mapping) else dict.fromkeys(listed)
        varied.update(
            (name, value) for name, value in given.items() if name not in options
        )
        # A sweep may list two values, so there only a tuple is a range, and only of samples.
        kinds = (
            object if command != "sweep" else tuple if options.get("samples") else ()
        )
        flagged = [
            variation(name, value, is_range=isinstance(value, kinds))
            for name, value in varied.items()
        ]
        return {**options, "vary": flagged}

    def show(
        self, what: str = "equations", *, format: str = "text", **options: Any
    ) -> str:
        """What `morph show` prints: `equations`, `parameters`, `jacobian`, `linearization` or `matrix`."""
        return call(
            self._native, ["show", self.name, what], options, form=format
        ).answer["printed"]

    def run(
        self,
        *,
        until: float | str | None = None,
        elements: int | None = None,
        **options: Any,
    ) -> Run:
        """Simulates the model. One that cannot go on warns, and keeps what it computed."""
        return Run(self._call("run", {"until": until, "elements": elements, **options}))

    def stability(self, at: str | int | None = None, **options: Any) -> Stability:
        """Derives the conditions for an equilibrium to be stable, and its growth rates."""
        outcome = self._call("stability", {"at": at, **options}, "dispersion")
        return Stability(outcome, outcome.tables.get("dispersion", ""))

    def equilibria(self, **options: Any) -> Result:
        """Finds the uniform equilibria. There is a row for each, and `equilibria` has their formulas."""
        outcome = self._call("equilibria", options, "equilibria")
        return Result(outcome, outcome.tables.get("equilibria", ""))

    def bifurcation(self, vary: Vary = (), **options: Any) -> Result:
        """Follows the steady states over a range, as in `bifurcation(b=(1, 5))` or `b=(1, 5, "log")`.

        There is a row for each step of each branch, and `points` has the folds and other points.
        """
        outcome = self._call(
            "bifurcation",
            self._varying("bifurcation", vary, options),
            "branches",
            "profiles",
        )
        return Result(outcome, outcome.tables.get("branches", ""))

    def sweep(self, vary: Vary = (), **options: Any) -> Result:
        """Runs every combination of values, as in `sweep(E=[100, 210], until=60)`.

        With `samples`, a tuple is a range. `table` may be a data frame. There is a row for each
        run, and `tables["series"]` has their outputs in time.
        """
        outcome = self._call(
            "sweep", self._varying("sweep", vary, options), "sweep", "series"
        )
        return Result(outcome, outcome.tables.get("sweep", ""))

    def sensitivity(self, vary: Vary = (), **options: Any) -> Result:
        """Ranks parameters by their effect, as in `sensitivity(["E", "xi"], of="rsaw_min")`."""
        outcome = self._call(
            "sensitivity",
            self._varying("sensitivity", vary, options),
            "sensitivity",
            "sweep",
        )
        return Result(outcome, outcome.tables.get("sensitivity", ""))

    def converge(self, elements: Iterable[int] | None = None, **options: Any) -> Result:
        """Runs a ladder of meshes, and gives each field's and output's error and order."""
        outcome = self._call("converge", {"elements": elements, **options})
        return Result(outcome, dict(outcome.answer["forms"]).get("csv", ""))

    def fit(self, data: Any, vary: Vary = (), **options: Any) -> Result:
        """Fits parameters to a data frame, a mapping of columns, a file, or a list of these.

        `vary` names them, or maps each to its bounds. There is a row for each; `parameters` has the
        same by name, and `tables["residuals"]` has each point.
        """
        outcome = self._call(
            "fit", {"data": data, **self._varying("fit", vary, options)}, "residuals"
        )
        return Result(outcome, dict(outcome.answer["forms"]).get("csv", ""))

    def surrogate(self, vary: Vary = (), *, out: Place, **options: Any) -> Result:
        """Trains a network for `predict`, as in `surrogate(E=(150, 300), samples=256, out="quick")`."""
        outcome = self._call(
            "surrogate",
            {"out": out, **self._varying("surrogate", vary, options)},
            "sweep",
        )
        return Result(outcome, dict(outcome.answer["forms"]).get("csv", ""))


def _unpickled(name: str, source: str) -> Model:
    return Model(_native.Model.parse(f"{name}.morph", source), heard=None)


def load(model: Place, variants: Place | Iterable[Place] = ()) -> Model:
    """Loads a `.morph` file, or a model of the library by name, with any variants on top."""
    listed = [variants] if isinstance(variants, str | os.PathLike) else variants
    return Model(_native.Model.load(word(model), [word(variant) for variant in listed]))


def parse(text: str, name: str = "model") -> Model:
    """Reads a model from text. Paths in it are from the working folder."""
    return Model(_native.Model.parse(f"{name}.morph", text))


def predict(folder: Place, /, table: Any = None, **values: float | str) -> Result:
    """Asks a surrogate for the outputs in time at these values, or for a row for each of a table's."""
    sets = [f"--set={name}={word(value)}" for name, value in values.items()]
    if table is None:
        return Run(call(None, ["predict", word(folder)], {}, ["series"], flags=sets))
    outcome = call(
        None,
        ["predict", word(folder)],
        {"table": table},
        ["sweep", "series"],
        flags=sets,
    )
    return Result(outcome, outcome.tables.get("sweep", ""))
