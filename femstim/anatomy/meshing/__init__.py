"""Tetrahedral meshes from label volumes, nested surfaces and concentric shells, and their refinement."""

# Part of every cached mesh's key: raise it whenever the same input would give another mesh.
MESHER_VERSION = 5
