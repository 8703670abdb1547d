"""What to install where something is missing, in words for this system and this Python.

femstim is not on PyPI, where its name could fetch a stranger's package. So no command here names it.
"""

import platform
import re
import shutil
import sys
import sysconfig
from importlib.util import find_spec

from femstim.shell import quoted

EXTRAS = {
    "signals": ("edfio", "EMD-signal", "pymatreader", "PyWavelets", "scikit-learn"),
    "cluster": ("dask", "distributed"),
    "online": ("mne-lsl",),
}

# By the family of Linux: its installer, the libraries that gmsh loads, and those that draw with no display.
_LINUX = {
    "debian": (
        "sudo apt install",
        "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1",
        "libegl1 libgl1-mesa-dri",
    ),
    "fedora": (
        "sudo dnf install",
        "mesa-libGLU libglvnd-glx libXcursor libXft libXinerama libgomp",
        "mesa-libEGL mesa-dri-drivers",
    ),
    "arch": ("sudo pacman -S --needed", "glu libglvnd libxcursor libxft libxinerama gcc-libs", "mesa"),
    "suse": (
        "sudo zypper install",
        "libGLU1 Mesa-libGL1 libXcursor1 libXft2 libXinerama1 libgomp1",
        "Mesa-libEGL1 Mesa-dri",
    ),
}
_LIBRARY_IS_MISSING = re.compile(
    r"\blib(GL|OpenGL|X|gomp|fontconfig)\S*: cannot open shared object file"  # Linux
    r"|DLL load failed|Could not find(/load)? (module|shared object file)"  # Windows
)


def pip_command(*arguments: str) -> str:
    """The command that installs these packages into the Python that is running, activated or not."""
    python, words = quoted(sys.executable), " ".join(arguments)
    if find_spec("pip") is None and shutil.which("uv"):
        return f"uv pip install --python {python} {words}"
    if sys.platform == "win32" and python != sys.executable:
        python = f"& {python}"  # PowerShell would only print a quoted word
    install = f"{python} -m pip install {words}"
    return install if find_spec("pip") else f"{python} -m ensurepip; {install}"


def lacks_a_library(error: BaseException) -> bool:
    """Whether an import failed for want of a library that `library_advice` provides."""
    return _LIBRARY_IS_MISSING.search(str(error)) is not None


def library_advice() -> str:
    if sys.platform == "win32":
        return "Install Microsoft's C++ runtime:\n  winget install Microsoft.VCRedist.2015+.x64"
    if (family := _linux_family()) is None:
        return "Install this system's packages of GLU, OpenGL, Xcursor, Xft, Xinerama and libgomp."
    installer, libraries, _ = _LINUX[family]
    return f"Install the system's libraries:\n  {installer} {libraries}"


def opengl_advice() -> str:
    if sys.platform == "win32":
        return (
            "Update the graphics driver. In a virtual machine or on Arm, install Microsoft's OpenGL "
            "Compatibility Pack:\n  winget install 9NQPSL29BFFF --source msstore"
        )
    if sys.platform == "darwin":
        return "macOS has OpenGL built in, but only for a user who is logged in at its desktop. Run it there."
    if (family := _linux_family()) is None:
        return "Install this system's packages of Mesa's EGL library and drivers."
    installer, _, drivers = _LINUX[family]
    return f"Install Mesa, which draws without a display:\n  {installer} {drivers}"


def gmsh_advice(error: BaseException) -> str:
    """For this failure to import gmsh or pygmsh."""
    if lacks_a_library(error):
        return library_advice()
    if not isinstance(error, ModuleNotFoundError):
        return f"Install it again:\n  {pip_command('--force-reinstall', '--no-deps', 'gmsh', 'pygmsh')}"
    built_for = sysconfig.get_platform()  # of this Python, which Windows on Arm may be emulating
    if built_for.startswith("macosx") or built_for in ("linux-x86_64", "win-amd64"):
        return f"Install it:\n  {pip_command('gmsh', 'pygmsh')}"
    if sys.platform == "win32":
        return "It has no wheel for this Python. Install femstim in a Python for x86-64, which Windows runs."
    return (
        "It has no wheel for this processor. Install femstim in a conda environment that has it:\n"
        "  conda create -n femstim -c conda-forge python=3.13 python-gmsh pygmsh"
    )


def _linux_family() -> str | None:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return None
    names = f"{release['ID']} {release.get('ID_LIKE', '')}".split()
    return next((name for name in names if name in _LINUX), None)
