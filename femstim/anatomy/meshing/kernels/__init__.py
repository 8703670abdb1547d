"""The compiled steps of meshing."""
