"""Compiled code on the geometry and connectivity of tetrahedra."""
