"""The Jacobian's derivatives, and the plan of its factorisation."""

import numpy as np
import pytest
from helpers import applied
from hypothesis import assume, given
from hypothesis import strategies as st

from gos._kernels.codes import Op
from gos.engine.compiler.derivatives import gradients
from gos.engine.compiler.factorisation import eliminate
from gos.engine.compiler.graph import CONSTANT, Graph
from gos.engine.compiler.operations import OP_OF
from gos.engine.compiler.tables import LOOKUPS

TERNARY = [Op.MUL_ADD, Op.MUL_SUB, Op.SUB_MUL, Op.MUL3, Op.SATURATE, Op.SATURATE_SQUARE, Op.SELECT]
BINARY = [Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.DIV_SQUARE, Op.MIN, Op.MAX, Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.POW]
BINARY += [Op.RADICAND]
ROUNDINGS = {Op.ROUND_DECIMALS: 1e22, Op.ROUND_SIGNIFICANT: 22}
OPS = [op for op in dict.fromkeys([*OP_OF.values(), *Op]) if op not in LOOKUPS]  # those need a table, and have no slope


def build(graph, op, operands):
    if op in ROUNDINGS:
        return graph.apply(op, operands[0], graph.constant(ROUNDINGS[op]))
    if op is Op.SELECT:
        return graph.apply(op, graph.apply(Op.LESS, *operands[:2]), *operands[1:])
    return graph.apply(op, *operands[: 3 if op in TERNARY else 2 if op in BINARY else 1])


def value(graph, root, leaves):
    """By the kernel's own instructions."""
    found = dict(leaves)
    for node in sorted(graph.needed([root], through_fixed=True) - found.keys()):
        op, *operands = graph.nodes[node]
        if op == CONSTANT:
            found[node] = np.full(len(found[graph.time]), operands[0])
        else:
            found[node] = applied("baseline", op, *(found[operand] for operand in operands))
    return found[root]


def compared_with_differences(graph, root, leaves):
    """Checks the points at which the function is smooth, and returns how many those are."""
    (gradient,), checked = gradients(graph, [root]), 0
    for leaf, x in leaves.items():
        with np.errstate(all="ignore"):
            moved = [value(graph, root, leaves | {leaf: x + step}) for step in (-2e-6, -1e-6, 0, 1e-6, 2e-6)]
            left, right = (moved[2] - moved[0]) / 2e-6, (moved[4] - moved[2]) / 2e-6
            smooth = (abs(left - right) < 1e-3 * (1 + abs(left))) & (abs(moved[2]) < 1e3)
            expected = (moved[3] - moved[1]) / 2e-6
        exact = value(graph, gradient.get(leaf, graph.zero), leaves)
        assert exact[smooth] == pytest.approx(expected[smooth], rel=1e-4, abs=1e-5)
        checked += smooth.sum()
    return checked


def random_leaves(graph, seed):
    points = np.random.default_rng(seed).uniform(-2, 2, (3, 64))
    return dict(zip([graph.state(0), graph.state(1), graph.time], points, strict=True))


@pytest.mark.parametrize("op", OPS, ids=lambda op: op.name)
def test_every_operation_agrees_with_finite_differences(op):
    graph = Graph()
    leaves = random_leaves(graph, 0)
    assert compared_with_differences(graph, build(graph, op, list(leaves)), leaves) > 30


@given(st.lists(st.tuples(st.sampled_from(OPS), *[st.integers(0, 5)] * 3), min_size=2, max_size=6), st.integers(0, 99))
def test_compositions_agree_with_finite_differences(steps, seed):
    graph = Graph()
    leaves = random_leaves(graph, seed)
    nodes = [graph.constant(1.5), *leaves]
    for op, *picks in steps:
        nodes.append(build(graph, op, [nodes[-1 - pick % len(nodes)] for pick in picks]))
    # Hypothesis goes on until enough compositions are defined at enough points, and fails if there are too few.
    assume(compared_with_differences(graph, nodes[-1], leaves) > 60)


def test_an_infinite_slope_does_not_spoil_the_others():
    graph = Graph()
    x, y = graph.state(0), graph.state(1)
    root = graph.sum([(1, graph.apply(Op.SQRT, graph.multiply(x, y))), (-1, y)])
    leaves = {x: np.zeros(1), y: np.ones(1), graph.time: np.zeros(1)}
    assert [value(graph, slope, leaves).item() for slope in gradients(graph, [root])[0].values()] == [0, -1]


def test_the_order_of_pivots_avoids_fill():
    arrow = [set(range(50)), *({0, i} for i in range(1, 50))]  # in its own order it would fill in completely
    pivots = eliminate(arrow, [False] * 50)
    assert sum(len(pivot.below) + len(pivot.beside) for pivot in pivots) == 2 * 49
    assert eliminate(arrow, [True] + [False] * 49)[0].unknown == 0
