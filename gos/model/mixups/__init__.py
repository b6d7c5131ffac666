"""Finds units that agree in dimension and are still likely to have been mixed up."""

from collections.abc import Iterator

from gos.exponents.declarations import units_of
from gos.model.mixups.cycles import Cycles
from gos.model.mixups.temperatures import Temperatures
from gos.model.statements import Source
from gos.syntax.tree import Expr, Kind, event_parts


def mixups(source: Source) -> Iterator[str]:
    """A warning for each statement that has one."""
    units = units_of(source.symbols.variables, source.symbols.parameters)
    checks: list[Temperatures | Cycles] = []
    if any(unit.offset for unit in units.values()):
        checks.append(Temperatures(source, units))
    if any(unit.hertz or unit.radians for unit in units.values()):
        checks.append(Cycles(source, units))
    places = {f"definition {key}": expr for key, expr in source.definitions.items()}
    places |= {source.place(path): statement for path, statement in source.statements.each()}
    for check in checks:
        said = set()  # a definition is part of each statement that uses it
        for place, expr in places.items():
            if message := next((m for m in check.doubts(_with_assignments(expr)) if m not in said), None):
                said.add(message)
                yield f"{place}: {message}"


def _with_assignments(statement: Expr) -> Expr:
    """An event, with an equation for each value that it sets."""
    if statement.kind is not Kind.EVENT:
        return statement
    timing, assignments = event_parts(statement)
    return Expr(Kind.CALL, "and", [*timing.values(), *(Expr(Kind.EQUATION, None, pair) for pair in assignments)])
