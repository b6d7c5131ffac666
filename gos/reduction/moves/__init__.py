"""The kinds of step by which a model gets smaller, one in each file."""

from gos.reduction.move import Move
from gos.reduction.moves import drop_term, equilibrate, hold_constant, in_excess, make_quasi_steady, take_limit, use_law

# Of two moves with the same aim that cost about the same, that of the earlier kind is made first.
KINDS: tuple[type[Move], ...] = (
    take_limit.RemoveZero,
    use_law.UseLaw,
    hold_constant.HoldConstant,
    make_quasi_steady.MakeQuasiSteady,
    equilibrate.Equilibrate,
    take_limit.TakeLimit,
    drop_term.DropProcess,
    drop_term.DropInnerTerm,
    in_excess.TakeAsInExcess,
)
