"""Controls and pictures that several pages show."""
