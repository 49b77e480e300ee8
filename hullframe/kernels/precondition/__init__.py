"""Homogenising, whitening and laying out rows, so that floats can prove signs."""
