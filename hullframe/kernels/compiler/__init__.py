"""Turning kernels into machine code. Only this folder imports Numba."""
