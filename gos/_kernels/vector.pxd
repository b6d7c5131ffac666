from libc.stdint cimport uint64_t


cdef extern from "vector.h" nogil:
    # Cython takes a vec for a double, and so lets operators through to the C compiler.
    ctypedef double vec "gos_vec"
    ctypedef struct mask "gos_mask":
        pass

    enum:
        WIDTH "GOS_WIDTH"  # lanes in a vector
        NATIVE_WIDTH "GOS_NATIVE_WIDTH"  # the same, unless this build has one lane
        LANES "GOS_LANES"  # lanes in a row
        VECTORS "GOS_VECTORS"  # vectors in a row

    const uint64_t ALL_LANES "GOS_ALL_LANES"  # a bit for each

    vec load "gos_load"(const double*)
    void store "gos_store"(double*, vec)
    vec splat "gos_splat"(double)

    vec keep_bits "gos_keep_bits"(vec, uint64_t)
    vec xor_bits "gos_xor_bits"(vec, vec)
    vec sub_bits "gos_sub_bits"(vec, vec)
    vec shift_left "gos_shift_left"(vec, int)
    vec shift_right "gos_shift_right"(vec, int)
    vec sign_bit "gos_sign_bit"(vec)

    mask less "gos_less"(vec, vec)
    mask at_most "gos_at_most"(vec, vec)
    mask equal "gos_equal"(vec, vec)
    mask both "gos_both"(mask, mask)
    mask either "gos_either"(mask, mask)
    mask negated "gos_not"(mask)
    vec select "gos_select"(mask, vec, vec)
    uint64_t bits "gos_bits"(mask)
    mask mask_of "gos_mask_of"(uint64_t)
    char* opaque "gos_opaque"(char*)
    int lane_count "gos_lane_count"(uint64_t)
    int first_lane "gos_first_lane"(uint64_t)

    vec vabs "gos_abs"(vec)
    vec vmin "gos_min"(vec, vec)
    vec vmax "gos_max"(vec, vec)
    vec vsqrt "gos_sqrt"(vec)
    vec fma "gos_fma"(vec, vec, vec)
    vec fnma "gos_fnma"(vec, vec, vec)
    vec product_error "gos_product_error"(vec, vec, vec)
    vec rough_inverse "gos_rough_inverse"(vec)
    vec quick_divide "gos_quick_divide"(vec, vec)
    bint needs_divider "gos_needs_divider"(vec)
    vec divide "gos_divide"(vec, vec)
