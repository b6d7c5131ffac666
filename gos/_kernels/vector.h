/* The vector type and its primitives: GCC and Clang vector extensions, or one lane elsewhere.
   Contraction is off in the build, so a multiply and an add fuse only where gos_fma says so. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifndef GOS_LANES
#define GOS_LANES 32
#endif

#if defined(__GNUC__)
#define GOS_INLINE static inline __attribute__((always_inline))
#else
#define GOS_INLINE static inline
#endif

/* The instruction set's own width. A build for one lane imitates it, so that both give the same bits. */
#if !defined(__GNUC__)
#define GOS_NATIVE_WIDTH 1
#elif defined(__AVX512F__)
#define GOS_NATIVE_WIDTH 8
#elif defined(__AVX2__)
#define GOS_NATIVE_WIDTH 4
#else
#define GOS_NATIVE_WIDTH 2
#endif

#if GOS_NATIVE_WIDTH > 1 && GOS_LANES > 1
#define GOS_WIDTH GOS_NATIVE_WIDTH
#if GOS_WIDTH == 8
#define GOS_X86(op) _mm512_##op##_pd
#elif GOS_WIDTH == 4
#define GOS_X86(op) _mm256_##op##_pd
#elif defined(__SSE2__) && !defined(GOS_GENERIC)
#define GOS_X86(op) _mm_##op##_pd
#endif
typedef double gos_vec __attribute__((vector_size(8 * GOS_WIDTH)));
typedef uint64_t gos_word __attribute__((vector_size(8 * GOS_WIDTH)));
#else
#define GOS_WIDTH 1
typedef double gos_vec;
typedef uint64_t gos_word;
#endif

#if defined(GOS_X86) || GOS_NATIVE_WIDTH == 8
#include <immintrin.h>
#endif

#define GOS_VECTORS (GOS_LANES / GOS_WIDTH)
#define GOS_ALL_LANES (UINT64_MAX >> (64 - GOS_LANES))

GOS_INLINE gos_word gos_as_word(gos_vec a) { gos_word r; memcpy(&r, &a, sizeof r); return r; }
GOS_INLINE gos_vec gos_as_vec(gos_word a) { gos_vec r; memcpy(&r, &a, sizeof r); return r; }
GOS_INLINE gos_vec gos_load(const double *p) { gos_vec r; memcpy(&r, p, sizeof r); return r; }
GOS_INLINE void gos_store(double *p, gos_vec a) { memcpy(p, &a, sizeof a); }
GOS_INLINE gos_vec gos_splat(double x) { gos_vec zero = {0}; return x - zero; }

GOS_INLINE gos_vec gos_keep_bits(gos_vec a, uint64_t b) { return gos_as_vec(gos_as_word(a) & b); }
GOS_INLINE gos_vec gos_xor_bits(gos_vec a, gos_vec b) { return gos_as_vec(gos_as_word(a) ^ gos_as_word(b)); }
GOS_INLINE gos_vec gos_sub_bits(gos_vec a, gos_vec b) { return gos_as_vec(gos_as_word(a) - gos_as_word(b)); }
GOS_INLINE gos_vec gos_shift_left(gos_vec a, int n) { return gos_as_vec(gos_as_word(a) << n); }
GOS_INLINE gos_vec gos_shift_right(gos_vec a, int n) { return gos_as_vec(gos_as_word(a) >> n); }
GOS_INLINE gos_vec gos_abs(gos_vec a) { return gos_keep_bits(a, UINT64_MAX >> 1); }
GOS_INLINE gos_vec gos_sign_bit(gos_vec a) { return gos_keep_bits(a, 1ULL << 63); }

#if GOS_WIDTH == 8
typedef __mmask8 gos_mask;
#define GOS_COMPARE(a, op, predicate, b) _mm512_cmp_pd_mask(a, b, predicate)
GOS_INLINE gos_vec gos_select(gos_mask m, gos_vec a, gos_vec b) { return _mm512_mask_blend_pd(m, b, a); }
GOS_INLINE uint64_t gos_bits(gos_mask m) { return m; }
GOS_INLINE gos_mask gos_mask_of(uint64_t bits) { return (gos_mask)bits; }
#elif GOS_WIDTH == 1
typedef int gos_mask;
#define GOS_COMPARE(a, op, predicate, b) (a op b)
GOS_INLINE gos_vec gos_select(gos_mask m, gos_vec a, gos_vec b) { return m ? a : b; }
GOS_INLINE uint64_t gos_bits(gos_mask m) { return m; }
GOS_INLINE gos_mask gos_mask_of(uint64_t bits) { return bits & 1; }
#else
typedef gos_word gos_mask;
GOS_INLINE gos_mask gos_mask_of(uint64_t bits) {
    gos_word lanes;
    for (int i = 0; i < GOS_WIDTH; i++) lanes[i] = 1ULL << i;
    return (gos_word)((lanes & bits) == lanes);
}
#define GOS_COMPARE(a, op, predicate, b) ((gos_word)(a op b))
GOS_INLINE gos_vec gos_select(gos_mask m, gos_vec a, gos_vec b) {
#if GOS_WIDTH == 4
    return _mm256_blendv_pd(b, a, gos_as_vec(m));
#else
    return gos_as_vec((m & gos_as_word(a)) | (~m & gos_as_word(b)));
#endif
}
GOS_INLINE uint64_t gos_bits(gos_mask m) {
#if defined(GOS_X86)
    return (uint64_t)GOS_X86(movemask)(gos_as_vec(m));
#else
    return (m[0] & 1) | (m[1] & 2);
#endif
}
#endif

/* Comparisons with a NaN are false. */
GOS_INLINE gos_mask gos_less(gos_vec a, gos_vec b) { return GOS_COMPARE(a, <, _CMP_LT_OQ, b); }
GOS_INLINE gos_mask gos_at_most(gos_vec a, gos_vec b) { return GOS_COMPARE(a, <=, _CMP_LE_OQ, b); }
GOS_INLINE gos_mask gos_equal(gos_vec a, gos_vec b) { return GOS_COMPARE(a, ==, _CMP_EQ_OQ, b); }
GOS_INLINE gos_mask gos_both(gos_mask a, gos_mask b) { return a & b; }
GOS_INLINE gos_mask gos_either(gos_mask a, gos_mask b) { return a | b; }
GOS_INLINE gos_mask gos_not(gos_mask a) {
#if GOS_WIDTH == 1
    return !a;
#else
    return (gos_mask)~a;
#endif
}

/* The smaller and the larger; b if either is NaN. */
#ifdef GOS_X86
GOS_INLINE gos_vec gos_min(gos_vec a, gos_vec b) { return GOS_X86(min)(a, b); }
GOS_INLINE gos_vec gos_max(gos_vec a, gos_vec b) { return GOS_X86(max)(a, b); }
GOS_INLINE gos_vec gos_sqrt(gos_vec a) { return GOS_X86(sqrt)(a); }
#else
GOS_INLINE gos_vec gos_min(gos_vec a, gos_vec b) { return gos_select(gos_less(a, b), a, b); }
GOS_INLINE gos_vec gos_max(gos_vec a, gos_vec b) { return gos_select(gos_less(b, a), a, b); }
GOS_INLINE gos_vec gos_sqrt(gos_vec a) {
    double lanes[GOS_WIDTH];
    gos_store(lanes, a);
    for (int i = 0; i < GOS_WIDTH; i++) lanes[i] = sqrt(lanes[i]);
    return gos_load(lanes);
}
#endif

/* gos_fnma is c - a*b. gos_product_error is a*b - p, exactly, for the rounded product p. */
#if GOS_NATIVE_WIDTH >= 4
#if GOS_WIDTH == 1
GOS_INLINE gos_vec gos_fma(gos_vec a, gos_vec b, gos_vec c) { return __builtin_fma(a, b, c); }
GOS_INLINE gos_vec gos_fnma(gos_vec a, gos_vec b, gos_vec c) { return __builtin_fma(-a, b, c); }
#else
GOS_INLINE gos_vec gos_fma(gos_vec a, gos_vec b, gos_vec c) { return GOS_X86(fmadd)(a, b, c); }
GOS_INLINE gos_vec gos_fnma(gos_vec a, gos_vec b, gos_vec c) { return GOS_X86(fnmadd)(a, b, c); }
#endif
GOS_INLINE gos_vec gos_product_error(gos_vec a, gos_vec b, gos_vec p) { return gos_fma(a, b, -p); }
#else
GOS_INLINE gos_vec gos_fma(gos_vec a, gos_vec b, gos_vec c) { return a * b + c; }
GOS_INLINE gos_vec gos_fnma(gos_vec a, gos_vec b, gos_vec c) { return c - a * b; }
GOS_INLINE gos_vec gos_upper_half(gos_vec a) { gos_vec t = a * 134217729.0; return t - (t - a); }
GOS_INLINE gos_vec gos_product_error(gos_vec a, gos_vec b, gos_vec p) {
    gos_vec a1 = gos_upper_half(a), a2 = a - a1, b1 = gos_upper_half(b), b2 = b - b1;
    return ((a1 * b1 - p) + a1 * b2 + a2 * b1) + a2 * b2;
}
#endif

/* gos_rough_inverse is 1/a within 2%, for positive a: enough for step control. */
#if GOS_NATIVE_WIDTH == 8
#if GOS_WIDTH == 1
GOS_INLINE gos_vec gos_rough_inverse(gos_vec a) { return _mm_rcp14_sd(_mm_set1_pd(a), _mm_set1_pd(a))[0]; }
#define GOS_NOT_FINITE(a) (!(fabs(a) < INFINITY))
#else
GOS_INLINE gos_vec gos_rough_inverse(gos_vec a) { return _mm512_rcp14_pd(a); }
#define GOS_NOT_FINITE(a) _mm512_fpclass_pd_mask(a, 0x99)
#endif
/* The divider takes 16 cycles for eight lanes; refining the reciprocal takes 5 and is within one ulp.
   Zero, infinite and subnormal divisors give a NaN on the way, and those lanes use the divider. */
GOS_INLINE gos_vec gos_quick_divide(gos_vec a, gos_vec b) {
    gos_vec r = gos_rough_inverse(b);
    r = gos_fma(r, gos_fnma(b, r, gos_splat(1.0)), r);
    gos_vec q = a * r;
    return gos_fma(gos_fnma(b, q, a), r, q);
}
GOS_INLINE int gos_needs_divider(gos_vec quick) { return __builtin_expect(GOS_NOT_FINITE(quick) != 0, 0); }
GOS_INLINE gos_vec gos_divide(gos_vec a, gos_vec b) {
    gos_vec q = gos_quick_divide(a, b);
    gos_mask odd = GOS_NOT_FINITE(q);
    if (__builtin_expect(odd != 0, 0)) return gos_select(odd, a / b, q);
    return q;
}
#else
GOS_INLINE gos_vec gos_rough_inverse(gos_vec a) {
    gos_vec r = gos_as_vec(0x7FDE623822FC16E6ULL - gos_as_word(a));
    return r * gos_fnma(a, r, gos_splat(2.0));
}
GOS_INLINE gos_vec gos_quick_divide(gos_vec a, gos_vec b) { return a / b; }
GOS_INLINE int gos_needs_divider(gos_vec quick) { return 0; }
GOS_INLINE gos_vec gos_divide(gos_vec a, gos_vec b) { return a / b; }
#endif

/* Hides how an address was made. Intel cores split an instruction with a base and an index in two. */
GOS_INLINE char *gos_opaque(char *p) {
#if defined(__GNUC__) && GOS_VECTORS > 1
    __asm__("" : "+r"(p));
#endif
    return p;
}

GOS_INLINE int gos_first_lane(uint64_t bits) {
#if defined(__GNUC__)
    return __builtin_ctzll(bits);
#else
    int lane = 0;
    while (!(bits >> lane & 1)) lane++;
    return lane;
#endif
}

GOS_INLINE int gos_lane_count(uint64_t bits) {
#if defined(__GNUC__)
    return __builtin_popcountll(bits);
#else
    int count = 0;
    for (; bits; bits &= bits - 1) count++;
    return count;
#endif
}
