# Correct decimal rounding: the same bits as Python's round(x, n) and float(f"{x:.{n - 1}e}").

cdef double[23] POWERS_OF_TEN = [10.0**n for n in range(23)]  # those that a double holds exactly
cdef double[633] DECADES = [float(f"1e{n}") for n in range(-323, 310)]


cdef inline vec nearest_integer(vec high, vec low) noexcept nogil:
    """Round high + low, with ties to even. `low` is less than half an ulp of `high`, which is not negative."""
    cdef vec k = select(less(high, splat(TWO_52)), (high + TWO_52) - TWO_52, high)
    cdef vec zero = splat(0.0)
    cdef mask too_low = both(equal(high - k, splat(0.5)), less(zero, low))
    cdef mask too_high = both(equal(high - k, splat(-0.5)), less(low, zero))
    return select(too_low, k + 1.0, select(too_high, k - 1.0, k))


cdef inline vec rounded_decimals(vec x, vec power) noexcept nogil:
    cdef vec size = vabs(x)
    cdef vec high = size * power
    cdef vec result = nearest_integer(high, product_error(size, power, high)) / power
    # From 2^53 on, the decimals are finer than the doubles. Infinities and NaN pass through here too.
    return select(less(high, splat(2 * TWO_52)), xor_bits(result, sign_bit(x)), x)


cdef double significant_by_text(double x, double digits) noexcept nogil:
    cdef char[48] text
    snprintf(text, sizeof(text), "%.*e", <int>digits - 1, x)
    return strtod(text, NULL)


cdef inline double places_for(double size, double digits) noexcept nogil:
    """The decimal places that leave this many digits."""
    cdef int exponent
    if not 1e-300 < size < 1e300:
        return 0 if size == 0 else libm.NAN
    libm.frexp(size, &exponent)
    exponent = ((exponent - 1) * 78913 + (400 << 18) >> 18) - 400  # times log10(2): the decade, or the one below
    return digits - 1 - exponent - (size >= DECADES[exponent + 324])


cdef vec rounded_significant(vec x, vec digits) noexcept nogil:
    cdef double[WIDTH] sizes, counts, powers
    cdef int i
    cdef vec size = vabs(x)
    store(sizes, size)
    store(counts, digits)
    for i in range(WIDTH):
        counts[i] = places_for(sizes[i], counts[i])
        powers[i] = POWERS_OF_TEN[<int>libm.fabs(counts[i])] if libm.fabs(counts[i]) <= 22 else 1
    cdef vec places = load(counts)
    cdef vec power = load(powers)
    cdef vec quotient = size / power
    cdef vec back = quotient * power
    cdef vec whole = nearest_integer(quotient, (size - back) - product_error(quotient, power, back)) * power
    whole = select(less(quotient, splat(2 * TWO_52)), xor_bits(whole, sign_bit(x)), x)
    cdef vec result = select(less(places, splat(0.0)), whole, rounded_decimals(x, power))
    cdef mask unchanged = either(less(splat(16.5), digits), negated(is_finite(x)))
    cdef mask plain = either(unchanged, at_most(vabs(places), splat(22.0)))
    return unless_odd(plain, select(unchanged, x, result), x, digits, NULL, significant_by_text)


cdef inline vec rounded(Op op, vec x, vec precision) noexcept nogil:
    return rounded_decimals(x, precision) if op == Op.ROUND_DECIMALS else rounded_significant(x, precision)
