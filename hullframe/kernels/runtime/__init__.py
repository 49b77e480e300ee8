"""The primitives that kernels are written in, and calling kernels on threads."""
