"""Where a fit runs, in this process or in a worker, and how its kernels get compiled. No solver knows of this."""
