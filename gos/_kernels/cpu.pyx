"""What the processor and the operating system support. Built without vector flags."""

cdef extern from *:
    """
    #if defined(GOS_X86_VARIANTS)
    #define GOS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #define GOS_AVX512 (GOS_AVX2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    #else
    #define GOS_AVX2 0
    #define GOS_AVX512 0
    #endif
    """
    const bint GOS_AVX2
    const bint GOS_AVX512


def has_avx2():
    return GOS_AVX2


def has_avx512():
    return GOS_AVX512
