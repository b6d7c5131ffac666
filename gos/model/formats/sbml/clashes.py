"""Renames the ids that would mean two things once the equations are written as text.

An id may be the name of a constant or a function of gos, and it stays as it is unless the model needs both. Pi is not
dealt with here, because its digits can stand in for it. No number can stand in for infinity, which fits any unit.
"""

from gos.model.description import fresh_name
from gos.model.formats.sbml.equations import Equations
from gos.syntax.tree import Expr, Kind, fold, name, walk


def rename_clashes(found: Equations) -> None:
    declared = {*found.unknowns, *found.parameters, *found.definitions}
    everything = walk(*found.equations, *found.conditions, *found.events, *found.definitions.values())
    clashes = {node.value: "constant" for node in everything if node.kind is Kind.CONSTANT and node.value in declared}
    # In a condition, exp(0) is the initial value of an unknown called exp.
    calls = (node for node in walk(*found.conditions) if node.kind is Kind.CALL and len(node.args) == 1)
    clashes |= {node.value: "function" for node in calls if node.value in found.unknowns}
    if not clashes:
        return
    new = {key: fresh_name(key, declared) for key in clashes}
    done = {name(old): name(key) for old, key in new.items()}

    def renamed(expr: Expr) -> Expr:
        return fold(expr, Expr.with_args, done)

    for statements in (found.equations, found.conditions, found.events):
        statements[:] = map(renamed, statements)
    found.unknowns = {new.get(key, key): unit for key, unit in found.unknowns.items()}
    found.parameters = {new.get(key, key): value for key, value in found.parameters.items()}
    found.definitions = {new.get(key, key): renamed(expr) for key, expr in found.definitions.items()}
    found.notes += [
        f"The SBML file's {key} is called {new[key]} here, because the model also uses the {kind} {key}."
        for key, kind in clashes.items()
    ]
