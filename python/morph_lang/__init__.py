"""Models of reaction, transport and tissue mechanics: run them, analyse them and fit them.

>>> import morph_lang as morph
>>> model = morph.load("burn", variants=["pge2"])
>>> model.set(mu=50).run(until=100)["rsaw"].shape
(101,)

Every number is in the model's base units.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import Error, __version__

if TYPE_CHECKING:
    from ._commands import MorphWarning
    from ._formulas import Condition, Equation, Equations
    from ._model import Model, load, parse, predict
    from ._results import Result, Run, Snapshot, Stability
    from ._tables import Table

__all__ = [
    "Condition",
    "Equation",
    "Equations",
    "Error",
    "Model",
    "MorphWarning",
    "Result",
    "Run",
    "Snapshot",
    "Stability",
    "Table",
    "__version__",
    "load",
    "parse",
    "predict",
]

if not TYPE_CHECKING:
    # The `morph` command starts here too, and should not wait for NumPy.
    def __getattr__(name: str) -> object:
        for part in ("_commands", "_formulas", "_tables", "_results", "_model"):
            if name in __all__ and hasattr(
                module := import_module(f".{part}", __name__), name
            ):
                return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
