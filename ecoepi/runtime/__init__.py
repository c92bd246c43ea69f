"""All that is about threads and time: deadlines, shared caches and Numba's set-up."""
