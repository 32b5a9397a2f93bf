"""Numba kernels. They know neither PyNN nor any chip's limits."""
