"""The kernel, built for any processor: SSE2 on x86-64, NEON on arm64."""

include "kernel.pxi"
