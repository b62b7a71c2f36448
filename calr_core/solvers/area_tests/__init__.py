"""The p-values of a finished model, whichever solver found its areas."""
