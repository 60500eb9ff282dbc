"""What kernels are made with: the compiler and its cache, vector lanes, threads and timers."""
