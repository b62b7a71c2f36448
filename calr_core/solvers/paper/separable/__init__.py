"""The steps that casCALR and cas2 share. docs/paper.md says where they depart from the printed algorithms."""
