"""The kernel's operation for each function of the table in syntax/functions.py."""

from enum import IntEnum
from typing import Any

from gos._kernels.codes import Op
from gos.syntax.functions import FROM_C_LIBRARY, FUNCTIONS, Trait, functions_with

# The kernel finds these by their distance from LIBRARY.
_FROM_C = IntEnum("_FROM_C", FROM_C_LIBRARY, start=Op.LIBRARY)  # type: ignore[misc]

OP_OF: dict[str, Any] = {name: _FROM_C[name] if name in FROM_C_LIBRARY else Op[name.upper()] for name in FUNCTIONS}
FUNCTION_OF = {op: name for name, op in OP_OF.items()}


def ops_with(trait: Trait) -> list[Op]:
    return [OP_OF[name] for name in functions_with(trait)]
