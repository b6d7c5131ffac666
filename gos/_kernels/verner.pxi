# Verner's robust 6(5) pair, Numer. Algorithms 53 (2010), for smooth problems without stops, switches or events.
# The quartic term of its curve makes the value in the middle of a step accurate to fifth order.

cdef uint64_t propose_verner(const Layout* layout, char* block, vec* squares) noexcept nogil:
    explicit_stage(layout, block, 1, 9 / 50.0, Weights(9 / 50.0, 0, 0, 0, 0, 0, 0, 0, 0))
    explicit_stage(layout, block, 2, 1 / 6.0, Weights(29 / 324.0, 25 / 324.0, 0, 0, 0, 0, 0, 0, 0))
    explicit_stage(layout, block, 3, 1 / 4.0, Weights(1 / 16.0, 0, 3 / 16.0, 0, 0, 0, 0, 0, 0))
    explicit_stage(layout, block, 4, 53 / 100.0, Weights(
        79129 / 250000.0, 0, -261237 / 250000.0, 19663 / 15625.0, 0, 0, 0, 0, 0
    ))
    explicit_stage(layout, block, 5, 3 / 5.0, Weights(
        1336883 / 4909125.0, 0, -25476 / 30875.0, 194159 / 185250.0, 8225 / 78546.0, 0, 0, 0, 0
    ))
    explicit_stage(layout, block, 6, 4 / 5.0, Weights(
        -2459386 / 14727375.0, 0, 19504 / 30875.0, 2377474 / 13615875.0, -6157250 / 5773131.0, 902 / 735.0, 0, 0, 0
    ))
    explicit_stage(layout, block, 7, 1, Weights(
        2699 / 7410.0, 0, -252 / 1235.0, -1393253 / 3993990.0, 236875 / 72618.0, -135 / 49.0, 15 / 22.0, 0, 0
    ))
    follow_parabolas(layout, block)
    explicit_stage(layout, block, 8, 1, Weights(
        11 / 144.0, 0, 0, 256 / 693.0, 0, 125 / 504.0, 125 / 528.0, 5 / 72.0, 0
    ))
    cdef Weights of_error = Weights(
        15 / 848.0, 0, 0, -60 / 539.0, 312500 / 366177.0, -375 / 392.0, 125 / 528.0, 9145 / 71064.0, -2995 / 17766.0
    )
    cdef Weights of_quartic = Weights(
        -65 / 48.0, 0, 0, 640 / 231.0, 0, -125 / 168.0, -375 / 176.0, -25 / 24.0, 5 / 2.0
    )
    finish_explicit(layout, block, squares, 8, of_error, of_quartic)
    return 0


cdef Stepper VERNER
VERNER.prepare = prepare_explicit
VERNER.propose = propose_verner
VERNER.accept = accept_explicit
VERNER.is_outpaced = is_stiff
VERNER.fewest_steps_left = 30
VERNER.order = 6
