"""What a study says about planning the layout of arrays."""
