"""Which symbols a model's algebraic rules determine. SBML leaves that to be worked out."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gos.errors import GosError
from gos.model.formats.sbml.library import libsbml


def determined_by(rules: Sequence[Any], candidates: Sequence[str]) -> set[str]:
    """A symbol of its own for each rule, with earlier candidates preferred."""
    if not rules:
        return set()
    from scipy.optimize import linear_sum_assignment  # takes long to import

    absent = len(candidates) * len(rules) + 1
    held = [set(_names(rule)) for rule in rules]
    costs = np.array([[rank if key in names else absent for rank, key in enumerate(candidates)] for names in held])
    lines, columns = linear_sum_assignment(costs.reshape(len(rules), len(candidates)))
    matched = {
        line: candidates[column] for line, column in zip(lines, columns, strict=True) if costs[line, column] < absent
    }
    for line in range(len(rules)):
        if line not in matched:
            raise GosError(
                f"algebraic rule {line + 1} has no symbol that is free for it to determine: each one in it is "
                "constant, or is determined by a reaction or another rule. The model is overdetermined or has an "
                "index above 1; remove the rule if the others imply it"
            )
    return set(matched.values())


def _names(node: Any) -> Iterator[str]:
    pending = [node]
    while pending:
        node = pending.pop()
        if node.getType() == libsbml.AST_NAME:
            yield node.getName()
        pending += [node.getChild(i) for i in range(node.getNumChildren())]
