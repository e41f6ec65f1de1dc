"""Conditions and equations, and their forms in SymPy."""

import json
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from . import _native


def _operations() -> dict[str, Callable[..., Any]]:
    """By morph's name for an operator or function, where SymPy has none of that name or another meaning."""
    import sympy

    def number(value: Any) -> Any:
        return (
            value
            if isinstance(value, sympy.Expr)
            else sympy.Piecewise((1, value), (0, True))
        )

    def truth(value: Any) -> Any:
        return sympy.Ne(value, 0) if isinstance(value, sympy.Expr) else value

    def taking(
        kind: Callable[[Any], Any], function: Callable[..., Any]
    ) -> Callable[..., Any]:
        return lambda *operands: function(*map(kind, operands))

    x, y = sympy.symbols("x y")
    of_numbers: dict[str, Callable[..., Any]] = {
        "Add": operator.add,
        "Subtract": operator.sub,
        "Multiply": operator.mul,
        "Divide": operator.truediv,
        "Power": operator.pow,
        "Negate": operator.neg,
        "Less": sympy.Lt,
        "AtMost": sympy.Le,
        "Greater": sympy.Gt,
        "AtLeast": sympy.Ge,
        "Equal": sympy.Eq,
        "Unequal": sympy.Ne,
        "ln": sympy.log,
        "log10": lambda value: sympy.log(value, 10),
        "abs": sympy.Abs,
        "ceil": sympy.ceiling,
        "min": sympy.Min,
        "max": sympy.Max,
        "mod": sympy.Mod,
        "dx": lambda value: sympy.Derivative(value, x),
        "dy": lambda value: sympy.Derivative(value, y),
    }
    alike = "exp log sqrt sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc gamma digamma floor sign"
    of_numbers.update({name: getattr(sympy, name) for name in alike.split()})
    return {
        **{name: taking(number, function) for name, function in of_numbers.items()},
        **{name: taking(truth, getattr(sympy, name)) for name in ("And", "Or", "Not")},
        "If": lambda test, yes, no: sympy.Piecewise(
            (number(yes), truth(test)), (number(no), True)
        ),
        "Group": lambda value: value,
        "Number": number,
    }


def sympified(formula: str, known: Mapping[str, Any] | None = None) -> Any:
    """A formula in `.morph` syntax. Tables and measures become functions of their name."""
    import sympy

    operations, known = _operations(), {"pi": sympy.pi, **(known or {})}
    values: list[Any] = []
    for kind, text, operands in json.loads(_native.formula_nodes(formula)):
        name = text.removeprefix("builtin.")
        if kind == "number":
            values.append(sympy.Rational(text))
        elif kind == "name":
            values.append(known.get(name, sympy.Symbol(name)))
        else:
            function = (
                known.get(f"{text}()") or operations.get(name) or sympy.Function(name)
            )
            values.append(function(*(values[index] for index in operands)))
    return values[-1]


@dataclass(frozen=True)
class Condition:
    """A condition on the parameters, under the assumptions of its analysis."""

    statement: str
    """As it is printed: solved for one parameter, where it can be."""
    holds: bool
    """Whether it holds at the present values."""
    any_of: tuple[str, ...]
    """Formulas of which one is not negative exactly when it holds."""

    def __str__(self) -> str:
        return self.statement

    def to_sympy(self) -> Any:
        """The statement as an inequality, or an `Or` of them, in plain symbols. This needs SymPy."""
        return sympified(self.statement)


@dataclass(frozen=True)
class Equation:
    """One field's equation, following the tissue: mass · Dy/Dt = −div(flux) + source − dilution.

    Each part is a formula in `.morph` syntax. Vectors and tensors are in components.
    """

    field: str
    mass: str
    flux: tuple[str, ...]
    """Along each axis."""
    source: str
    dilution: str
    _hoop_flux: str
    _model: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"Equation({self.field!r}, mass={self.mass!r}, flux={self.flux!r}, source={self.source!r}, dilution={self.dilution!r})"

    def to_sympy(self) -> Any:
        """An `Eq` at a fixed place, in which each field is a function of position and `t`. This needs SymPy."""
        import sympy

        model, t = self._model, sympy.Symbol("t")
        if hidden := set(model["axes"]) & {*model["fields"], *model["parameters"]}:
            raise _native.Error(
                f"SymPy could not tell the model's `{hidden.pop()}` from the coordinate: rename it"
            )
        axes, mixed = sympy.symbols(model["axes"]), model["mixed"]
        known = {
            name: sympy.Function(name)(*([] if name in mixed else axes), t)
            for name in model["fields"]
        }
        known.update({f"{name}()": sympy.Function(name) for name in model["tables"]})
        as_number = _operations()["Number"]
        mass, source, dilution, hoop_flux, *flux = (
            as_number(sympified(part, known))
            for part in (
                self.mass,
                self.source,
                self.dilution,
                self._hoop_flux,
                *self.flux,
            )
        )
        own = known[self.field]
        change = own.diff(t) + sum(
            known[speed] * own.diff(axis)
            for speed, axis in zip(model["velocity"], axes)
        )
        outflow = sum(
            sympy.Derivative(part, axis) for part, axis in zip(flux, axes) if part != 0
        )
        gain = (
            source
            - dilution
            - outflow
            - model["hoops"] * (flux[0] - hoop_flux) / axes[0]
        )
        return sympy.Eq(
            mass * change,
            sympy.Function("mean")(gain) if self.field in mixed else gain,
            evaluate=False,
        )


class Equations(Mapping[str, Equation]):
    """A model's equations, by field."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        model = {key: value for key, value in parts.items() if key != "equations"}
        self._all = {
            name: Equation(
                name,
                one["mass"],
                tuple(one["flux"]),
                one["source"],
                one["dilution"],
                one["hoop_flux"],
                model,
            )
            for name, one in parts["equations"].items()
        }

    def __getitem__(self, field: str) -> Equation:
        return self._all[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self._all.values()))

    def to_sympy(self) -> dict[str, Any]:
        """Each field's `Eq`. This needs SymPy."""
        return {field: equation.to_sympy() for field, equation in self._all.items()}
