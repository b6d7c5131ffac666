"""Each build, such as core_avx2_32, is a module like this."""

CORE: object
