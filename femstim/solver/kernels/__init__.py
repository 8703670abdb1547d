"""The compiled code of the solver: arrays in, arrays out."""
