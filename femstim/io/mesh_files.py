"""Writing a head's mesh, in the format that the file's name asks for."""

import os
from collections.abc import Callable
from pathlib import Path

from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Mesh
from femstim.errors import InputError
from femstim.io.atomic import staged_file
from femstim.io.msh import write_msh
from femstim.io.vtu import write_vtu


def save_mesh(head: Head, path: str | os.PathLike[str]) -> None:
    """Write a head's mesh, in mm, as ``.vtu`` or ``.msh``. Either loads again, with its tissues' names.

    >>> import tempfile, femstim as fs
    >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fs.save_mesh(head, f"{folder}/head.vtu")
    ...     sorted(fs.load_head(f"{folder}/head.vtu").tissues)
    ['brain', 'scalp']
    """
    write = mesh_writer(Path(path))
    with staged_file(Path(path)) as staged:
        write(staged, head.mesh)


def mesh_writer(path: Path) -> Callable[[Path, Mesh], None]:
    if path.suffix.lower() not in (".vtu", ".msh"):
        raise InputError(f"{path}: a mesh's file must end in .vtu (for ParaView) or .msh (for Gmsh).")
    return write_vtu if path.suffix.lower() == ".vtu" else write_msh
