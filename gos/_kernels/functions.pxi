# Elementary functions of a vector, within a few ulp. Lanes outside the plain range go to the C library.

cdef extern from *:
    """
    #define GOS_TWO_52 4503599627370496.0
    #define GOS_ROUNDER 6755399441055744.0
    #define GOS_LN2_HIGH 0.6931471805592082
    #define GOS_LN2_LOW 7.371002565167799e-13
    #define GOS_PI1 3.1415926534682512
    #define GOS_PI2 1.215420100718692e-10
    #define GOS_PI3 5.825464112186712e-20
    """
    const double TWO_52 "GOS_TWO_52"
    const double ROUNDER "GOS_ROUNDER"  # 1.5 * 2^52: adding it leaves the nearest integer in the low bits
    const double LN2_HIGH "GOS_LN2_HIGH"  # 40 bits, so that its product with an exponent is exact
    const double LN2_LOW "GOS_LN2_LOW"
    const double PI1 "GOS_PI1"  # pi in three parts; the first two have 31 bits, for the same reason
    const double PI2 "GOS_PI2"
    const double PI3 "GOS_PI3"

ctypedef double (*unary)(double) noexcept nogil
ctypedef double (*binary)(double, double) noexcept nogil


cdef inline vec horner(vec sum_so_far, vec x, double coefficient) noexcept nogil:
    return fma(sum_so_far, x, splat(coefficient))


cdef inline vec add_scaled(vec total, double weight, vec x) noexcept nogil:
    return fma(splat(weight), x, total)


cdef inline mask is_finite(vec x) noexcept nogil:
    return less(vabs(x), splat(libm.INFINITY))


cdef vec mend_lanes(uint64_t lanes, vec result, vec x, vec y, unary f, binary g) noexcept nogil:
    """Recompute some lanes as f(x), or as g(x, y) if f is NULL."""
    cdef double[WIDTH] results, xs, ys
    cdef int i
    store(results, result)
    store(xs, x)
    store(ys, y)
    while lanes:
        i = first_lane(lanes)
        lanes &= lanes - 1
        results[i] = f(xs[i]) if f != NULL else g(xs[i], ys[i])
    return load(results)


cdef inline vec unless_odd(mask plain, vec result, vec x, vec y, unary f, binary g) noexcept nogil:
    cdef uint64_t odd = bits(plain) ^ ((1 << WIDTH) - 1)
    if odd:
        return mend_lanes(odd, result, x, y, f, g)
    return result


cdef inline vec plain_exp(vec x) noexcept nogil:
    """2^k * exp(r) with |r| <= ln(2)/2, by Taylor's series. For |x| <= 708."""
    cdef vec shifted = fma(x, splat(1.4426950408889634), splat(ROUNDER + 1023))
    cdef vec k = shifted - (ROUNDER + 1023)
    cdef vec r = add_scaled(add_scaled(x, -LN2_HIGH, k), -LN2_LOW, k)
    cdef vec z = r * r
    cdef vec even = horner(horner(splat(1 / 479001600.0), z, 1 / 3628800.0), z, 1 / 40320.0)
    cdef vec odd = horner(horner(splat(1 / 6227020800.0), z, 1 / 39916800.0), z, 1 / 362880.0)
    even = horner(horner(horner(even, z, 1 / 720.0), z, 1 / 24.0), z, 0.5)
    odd = horner(horner(horner(odd, z, 1 / 5040.0), z, 1 / 120.0), z, 1 / 6.0)
    return (fma(fma(odd, r, even), z, r) + 1.0) * shift_left(shifted, 52)


cdef inline vec vexp(vec x) noexcept nogil:
    cdef mask vanishes = less(x, splat(-746.0))
    cdef vec result = select(vanishes, splat(0.0), plain_exp(vmax(x, splat(-708.0))))
    return unless_odd(either(vanishes, at_most(vabs(x), splat(708.0))), result, x, x, libm.exp, NULL)


cdef inline vec vexprel(vec x) noexcept nogil:
    """(exp(x) - 1)/x, by Taylor's series where the difference would cancel."""
    cdef vec series = splat(1.0)
    cdef int n
    for n in range(15, 1, -1):
        series = horner(series, x * (1.0 / n), 1.0)
    cdef mask is_small = less(vabs(x), splat(0.5))
    cdef vec quotient = divide(vexp(x) - 1.0, select(is_small, splat(1.0), x))
    return select(is_small, series, select(less(splat(1e300), x), splat(libm.INFINITY), quotient))


cdef inline vec plain_log(vec x) noexcept nogil:
    """k*ln(2) + 2*atanh(s), where x = 2^k * (1 + s)/(1 - s) and |s| < 0.172."""
    cdef vec two_to_k = keep_bits(x * 1.4142135623730951, 0x7FF0000000000000ULL)
    cdef vec k = xor_bits(shift_right(two_to_k, 52), splat(TWO_52)) - (TWO_52 + 1023)
    cdef vec m = sub_bits(x, sub_bits(two_to_k, splat(1.0)))
    cdef vec s = divide(m - 1.0, m + 1.0)
    cdef vec z = s * s
    cdef vec w = z * z
    cdef vec even = horner(horner(horner(horner(splat(2 / 19.0), w, 2 / 15.0), w, 2 / 11.0), w, 2 / 7.0), w, 2 / 3.0)
    cdef vec odd = horner(horner(horner(horner(splat(2 / 21.0), w, 2 / 17.0), w, 2 / 13.0), w, 2 / 9.0), w, 2 / 5.0)
    return add_scaled(add_scaled(fma(fma(odd, z, even), z * s, k * LN2_LOW), 2.0, s), LN2_HIGH, k)


cdef inline mask has_plain_log(vec x) noexcept nogil:
    return both(less(splat(1e-307), x), less(x, splat(1e307)))


cdef inline vec vlog(vec x) noexcept nogil:
    return unless_odd(has_plain_log(x), plain_log(x), x, x, libm.log, NULL)


cdef inline vec vpow(vec x, vec y) noexcept nogil:
    """Loses about |y*log(x)| ulp."""
    cdef vec exponent = y * plain_log(x)
    cdef mask plain = both(has_plain_log(x), at_most(vabs(exponent), splat(708.0)))
    return unless_odd(plain, plain_exp(exponent), x, y, NULL, libm.pow)


cdef inline vec sine_from(vec x, double offset, unary exact) noexcept nogil:
    """sin(x + offset*pi), by a Chebyshev fit within pi/2 of the nearest zero."""
    cdef vec shifted = horner(x, splat(0.3183098861837907), ROUNDER)
    if offset != 0:
        shifted = horner(x, splat(0.3183098861837907), offset) + ROUNDER
    cdef vec k = shifted - ROUNDER - offset
    cdef vec r = add_scaled(add_scaled(add_scaled(x, -PI1, k), -PI2, k), -PI3, k)
    cdef vec z = r * r
    cdef vec p = horner(horner(splat(2.7314368769379893e-15), z, -7.643969663988074e-13), z, 1.6058977292642743e-10)
    p = horner(horner(horner(p, z, -2.505210761669045e-08), z, 2.7557319219160833e-06), z, -0.00019841269841254966)
    p = fma(horner(horner(p, z, 0.008333333333333316), z, -0.16666666666666666), z * r, r)
    p = xor_bits(vmax(vmin(p, splat(1.0)), splat(-1.0)), shift_left(shifted, 63))
    return unless_odd(less(vabs(x), splat(1e6)), p, x, x, exact, NULL)


cdef inline vec rough_power(vec x, double exponent) noexcept nogil:
    """x^exponent within 1% for |exponent| <= 0.1, from the bits of x, which are nearly linear in log2(x).

    NaN counts as a very large number.
    """
    cdef vec high_bits = xor_bits(shift_right(vabs(x), 32), splat(TWO_52)) - TWO_52
    cdef vec scaled = horner(high_bits, splat(exponent), TWO_52 + (1023 - exponent * (1023 - 0.057)) * 1048576)
    cdef vec linear = shift_left(scaled, 32)
    cdef vec m = xor_bits(keep_bits(linear, 0x000FFFFFFFFFFFFFULL), splat(1.0))
    return linear * horner(horner(m, splat(0.2258), -0.6668), m, 1.4346)
