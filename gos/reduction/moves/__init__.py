"""The kinds of step by which a model gets smaller, one in each file."""

from gos.reduction.move import Move
from gos.reduction.moves import (
    drop_in_closed_form,
    drop_term,
    equilibrate,
    hold_constant,
    in_excess,
    leave_out_of_law,
    make_quasi_steady,
    take_first_terms,
    take_limit,
    use_law,
    use_mean,
    use_relaxing_sum,
)

# Of two moves with the same aim that cost about the same, that of the earlier kind is made first.
KINDS: tuple[type[Move], ...] = (
    take_limit.RemoveZero,
    use_law.UseLaw,
    use_relaxing_sum.UseRelaxingSum,
    hold_constant.RemoveUnmoved,
    hold_constant.HoldConstant,
    make_quasi_steady.MakeQuasiSteady,
    equilibrate.Equilibrate,
    use_relaxing_sum.TakeAsRelaxed,
    leave_out_of_law.LeaveOutOfLaw,
    use_mean.UseMean,
    take_limit.TakeLimit,
    drop_term.DropProcess,
    drop_term.DropInnerTerm,
    in_excess.TakeAsInExcess,
    take_first_terms.TakeFirstTerms,
    drop_in_closed_form.DropInClosedForm,
)
