"""Rewrites and orders the steps of a tape, so that it runs faster."""

from collections import Counter
from collections.abc import Set
from typing import Any

from gos._kernels.codes import Op
from gos.engine.compiler.graph import Node

Steps = dict[Node, tuple[Any, ...]]  # each node's op and operands, in an order in which they can be computed

_WITHOUT_PRODUCT = {Op.MUL_ADD: Op.ADD, Op.MUL_SUB: Op.SUB, Op.SUB_MUL: Op.SUB}


def scheduled(steps: Steps, roots: Set[Node], to_the_bit: bool) -> Steps:
    """`to_the_bit` keeps each node's rounding the same, whatever else is on its tape."""
    return _in_runs(_fused(steps if to_the_bit else _reusing_products(steps), roots))


def _reusing_products(steps: Steps) -> Steps:
    """A product that is computed anyway, as a reaction's rate often is, need not be multiplied again in a sum."""
    products = {step[1:]: node for node, step in steps.items() if step[0] is Op.MUL}
    for node, (op, *operands) in steps.items():
        if op in _WITHOUT_PRODUCT and (product := products.get(tuple(operands[:2]))) is not None and product < node:
            pair = (operands[2], product) if op is Op.SUB_MUL else (product, operands[2])
            steps[node] = (_WITHOUT_PRODUCT[op], *pair)
    return steps


def _fused(steps: Steps, roots: Set[Node]) -> Steps:
    """Merge a product that only one other product reads into it."""
    uses = Counter(operand for _, *operands in steps.values() for operand in operands)
    for node in list(steps):
        op, *operands = steps[node]
        if op is not Op.MUL:
            continue
        for inner, other in (operands, operands[::-1]):
            if uses[inner] == 1 and inner not in roots and inner in steps and steps[inner][0] is Op.MUL:
                steps[node] = (Op.MUL3, *steps.pop(inner)[1:], other)
                break
    return steps


def _in_runs(steps: Steps) -> Steps:
    """The steps in long runs of one operation. The processor then foresees the tape loop's jumps."""
    readers: dict[Node, list[Node]] = {node: [] for node in steps}
    missing = {}
    ready: dict[Op, list[Node]] = {}
    for node, (op, *operands) in steps.items():
        awaited = {operand for operand in operands if operand in steps}
        missing[node] = len(awaited)
        for operand in awaited:
            readers[operand].append(node)
        if not awaited:
            ready.setdefault(op, []).append(node)
    ordered = {}
    while ready:
        op = max(ready, key=lambda op: len(ready[op]))
        for node in ready[op]:  # it grows while it is read
            ordered[node] = steps[node]
            for reader in readers[node]:
                missing[reader] -= 1
                if not missing[reader]:
                    ready.setdefault(steps[reader][0], []).append(reader)
        del ready[op]
    return ordered
