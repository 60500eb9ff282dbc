"""Sharing a grid among MPI ranks. Only this package imports mpi4py."""
