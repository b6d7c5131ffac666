"""Whether dropping terms lowers the order of a model, and which conditions it then loses."""

from collections.abc import Iterable
from typing import NamedTuple

from gos.model.statements import Source
from gos.syntax.tree import VECTOR_OPERATORS, Expr, Kind, fold, names_in, walk

Orders = dict[tuple[str, str], int]  # (unknown, independent variable) to the highest derivative


class OrderLoss(NamedTuple):
    changes: list[str]
    conditions: list[str]

    def __str__(self) -> str:
        lost = (
            f"; the condition {' and '.join(self.conditions)} is lost" if self.conditions else "; a condition is lost"
        )
        return "; ".join(self.changes) + lost


def orders(source: Source, statements: Iterable[Expr]) -> Orders:
    """The highest derivatives. Those of order zero are left out."""

    def combine(node: Expr, inner: list[Orders]) -> Orders:
        if node.kind is Kind.NAME and node.value in source.symbols.unknowns:
            return {(node.value, variable): 0 for variable in source.symbols.independent}
        raised = {}
        if node.kind is Kind.DERIVATIVE:
            raised = {node.value[0]: node.value[1]}
        elif node.is_call(*VECTOR_OPERATORS):
            raised = dict.fromkeys(source.scope.space, VECTOR_OPERATORS[node.value])
        merged: Orders = {}
        for part in inner:
            merged.update({key: max(order + raised.get(key[1], 0), merged.get(key, 0)) for key, order in part.items()})
        return merged

    return {key: order for key, order in fold(Expr(Kind.CALL, "all", statements), combine).items() if order}


def order_loss(source: Source, before: Orders, reduced: Iterable[Expr]) -> OrderLoss | None:
    after = orders(source, reduced)
    changes, lost = [], []
    for (unknown, variable), old in before.items():
        if (new := after.get((unknown, variable), 0)) >= old:
            continue
        changes.append(f"the order of {unknown} in {variable} drops from {old} to {new}")
        # The highest derivatives lose their conditions first, and of equals the last.
        candidates = [
            (orders(source, [condition]).get((unknown, variable), 0), position)
            for position, condition in enumerate(source.statements.conditions)
            if unknown in names_in(condition) and _fixes(condition, variable)
        ]
        lost += [position for _, position in sorted(candidates, reverse=True)[: old - new]]
    texts = [source.symbols.text(source.statements.conditions[position]) for position in sorted(set(lost))]
    return OrderLoss(changes, texts) if changes else None


def _fixes(condition: Expr, variable: str) -> bool:
    return any(
        variable in node.value and variable not in names_in(node.args[1 + node.value.index(variable)])
        for node in walk(condition)
        if node.kind in (Kind.APPLIED, Kind.AT)
    )
