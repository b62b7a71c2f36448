"""What the user may want to do next: mend the table, take logarithms, or change M, τ, ε or δ."""
