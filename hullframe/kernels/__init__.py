"""Numba code that proposes verdicts in floats, and proves the signs that it can.

Kernels are plain Python over `runtime.primitives`. `compiler` compiles them, and tests also
run them as they are. No operation is reordered or fused, so both ways give the same bits.
"""
