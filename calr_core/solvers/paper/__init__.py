"""The paper's own solvers. docs/paper.md explains them, and where they depart from the printed algorithms."""
