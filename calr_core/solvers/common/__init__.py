"""What several solvers use: layouts, samples of the rows, prices, p-values, and the limit δ."""
