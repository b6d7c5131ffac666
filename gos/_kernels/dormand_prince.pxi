# Dormand and Prince's 5(4) pair, J. Comput. Appl. Math. 6 (1980).
# The dense output is Shampine's, Math. Comp. 46 (1986).

cdef uint64_t propose_dormand_prince(const Layout* layout, char* block, vec* squares) noexcept nogil:
    if layout.has_updates:  # the last step's final rate may be from before a jump
        follow_lines(layout, block, 0, 0)
        run_tape(part(layout, Part.RATES), block)
    explicit_stage(layout, block, 1, 1 / 5.0, Weights(1 / 5.0, 0, 0, 0, 0, 0, 0, 0, 0))
    explicit_stage(layout, block, 2, 3 / 10.0, Weights(3 / 40.0, 9 / 40.0, 0, 0, 0, 0, 0, 0, 0))
    explicit_stage(layout, block, 3, 4 / 5.0, Weights(44 / 45.0, -56 / 15.0, 32 / 9.0, 0, 0, 0, 0, 0, 0))
    explicit_stage(layout, block, 4, 8 / 9.0, Weights(
        19372 / 6561.0, -25360 / 2187.0, 64448 / 6561.0, -212 / 729.0, 0, 0, 0, 0, 0
    ))
    explicit_stage(layout, block, 5, 1, Weights(
        9017 / 3168.0, -355 / 33.0, 46732 / 5247.0, 49 / 176.0, -5103 / 18656.0, 0, 0, 0, 0
    ))
    follow_parabolas(layout, block)
    explicit_stage(layout, block, 6, 1, Weights(
        35 / 384.0, 0, 500 / 1113.0, 125 / 192.0, -2187 / 6784.0, 11 / 84.0, 0, 0, 0
    ))
    cdef Weights of_error = Weights(
        71 / 57600.0, 0, -71 / 16695.0, 71 / 1920.0, -17253 / 339200.0, 22 / 525.0, -1 / 40.0, 0, 0
    )
    cdef Weights of_quartic = Weights(
        -12715105075.0 / 11282082432.0, 0, 87487479700.0 / 32700410799.0, -10690763975.0 / 1880347072.0,
        701980252875.0 / 199316789632.0, -1453857185 / 822651844.0, 69997945 / 29380423.0, 0, 0
    )
    finish_explicit(layout, block, squares, 6, of_error, of_quartic)
    return 0


cdef Stepper DORMAND_PRINCE
DORMAND_PRINCE.prepare = prepare_explicit
DORMAND_PRINCE.propose = propose_dormand_prince
DORMAND_PRINCE.accept = accept_explicit
DORMAND_PRINCE.is_outpaced = is_stiff
DORMAND_PRINCE.fewest_steps_left = 30
DORMAND_PRINCE.order = 5
