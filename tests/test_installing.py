import builtins
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from femstim import installing
from femstim.app.commands import command_line
from femstim.errors import InstallationError, require

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NO_GLU = OSError("libGLU.so.1: cannot open shared object file: No such file or directory")
NO_DLL = ImportError("DLL load failed while importing _core: The specified module could not be found.")


@pytest.fixture
def system(monkeypatch):
    """Stand in for another system: ``system("linux", ID="fedora")``."""

    def become(name, built_for="linux-x86_64", **release):
        def os_release():
            if not release:
                raise FileNotFoundError
            return release

        monkeypatch.setattr(sysconfig, "get_platform", lambda: built_for)
        monkeypatch.setattr(platform, "freedesktop_os_release", os_release)
        monkeypatch.setattr(installing, "find_spec", lambda name: True)
        monkeypatch.setattr(sys, "platform", name)

    return become


def test_the_advice_for_an_extra_names_all_its_packages_and_no_others():
    declared = PROJECT["optional-dependencies"]
    for extra, packages in installing.EXTRAS.items():
        assert sorted(packages) == sorted(Requirement(each).name for each in declared[extra])


@pytest.mark.parametrize(
    ("name", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("win32", "AMD64", True),
        ("darwin", "arm64", True),
        ("linux", "aarch64", False),
        ("win32", "ARM64", False),
    ],
)
def test_gmsh_is_required_only_where_it_has_a_wheel(name, machine, has_wheel):
    there = {"sys_platform": name, "platform_machine": machine}
    required = map(Requirement, PROJECT["dependencies"])
    names = {each.name for each in required if each.marker is None or each.marker.evaluate(there)}
    assert names & {"gmsh", "pygmsh"} == ({"gmsh", "pygmsh"} if has_wheel else set())


def test_a_missing_extra_is_one_message_with_this_python_s_own_pip(femstim, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "edfio", None)
    monkeypatch.setattr(installing, "find_spec", lambda name: True)
    (tmp_path / "a.csv").write_text("C3,C4\n" + "1,2\n4,3\n" * 250, encoding="utf-8")
    outcome = femstim("signals", "convert", "a.csv", "--rate", 250, "-o", "a.edf")
    assert outcome.status == 2 and outcome.err.count("Error:") == 1 and '"signals" extra' in outcome.err
    python, packages = outcome.err.splitlines()[-1].split(" -m pip install ")
    assert sys.executable in python and packages.split() == list(installing.EXTRAS["signals"])
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_the_command_is_quoted_for_the_system_s_shell(system, monkeypatch):
    system("darwin")
    monkeypatch.setattr(sys, "executable", "/Users/Ana O'Neil/bin/python")
    assert shlex.split(installing.pip_command("dask")) == [sys.executable, "-m", "pip", "install", "dask"]
    system("win32")
    monkeypatch.setattr(sys, "executable", r"C:\Users\Ana O'Neil\python.exe")
    assert installing.pip_command("dask") == r"& 'C:\Users\Ana O''Neil\python.exe' -m pip install dask"
    monkeypatch.setattr(sys, "executable", r"C:\work\.venv\Scripts\python.exe")
    assert installing.pip_command("dask") == r"C:\work\.venv\Scripts\python.exe -m pip install dask"


def test_the_app_s_commands_are_quoted_for_powershell(system):
    system("win32")
    words = ["cre", "--rings", "2-3,4-5", "-o", "año/$a’s", "b.toml"]
    assert command_line(words) == "femstim cre --rings '2-3,4-5' -o 'año/$a’’s' b.toml"


def test_an_environment_with_no_pip_gets_uv_or_else_pip_first(monkeypatch):
    monkeypatch.setattr(installing, "find_spec", lambda name: None)
    monkeypatch.setattr(shutil, "which", lambda name: "uv")
    assert re.fullmatch("uv pip install --python .+ dask", installing.pip_command("dask"))
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert re.fullmatch(".+ -m ensurepip; .+ -m pip install dask", installing.pip_command("dask"))


@pytest.mark.parametrize(
    ("release", "libraries", "opengl"),
    [
        ({"ID": "linuxmint", "ID_LIKE": "ubuntu debian"}, "apt install libglu1-mesa", "apt install libegl1"),
        ({"ID": "rocky", "ID_LIKE": "rhel centos fedora"}, "dnf install mesa-libGLU", "mesa-libEGL"),
        ({"ID": "arch"}, "pacman -S --needed glu", "pacman -S --needed mesa"),
        ({"ID": "opensuse-leap", "ID_LIKE": "suse opensuse"}, "zypper install libGLU1", "Mesa-libEGL1"),
        ({"ID": "nixos"}, "this system's packages of GLU", "this system's packages of Mesa"),
        ({}, "this system's packages of GLU", "this system's packages of Mesa"),
    ],
)
def test_each_linux_gets_its_own_installer(system, release, libraries, opengl):
    system("linux", **release)
    assert libraries in installing.gmsh_advice(NO_GLU) and opengl in installing.opengl_advice()


@pytest.mark.parametrize(
    ("name", "built_for", "advice"),
    [
        ("linux", "linux-x86_64", "-m pip install gmsh pygmsh"),
        ("darwin", "macosx-11.0-arm64", "-m pip install gmsh pygmsh"),
        ("win32", "win-amd64", "-m pip install gmsh pygmsh"),
        ("linux", "linux-aarch64", "-c conda-forge"),
        ("win32", "win-arm64", "a Python for x86-64"),
    ],
)
def test_pip_is_advised_for_gmsh_only_where_it_finds_a_wheel(system, name, built_for, advice):
    system(name, built_for)
    assert advice in installing.gmsh_advice(ModuleNotFoundError("No module named 'gmsh'"))


def test_a_library_that_windows_lacks_is_not_blamed_on_the_extra(system, monkeypatch, tmp_path):
    (tmp_path / "compiled.py").write_text(f"raise {NO_DLL!r}", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    system("win32")
    with pytest.raises(InstallationError, match=r"winget install Microsoft\.VCRedist"):
        require("compiled", "signals")


def test_any_command_explains_a_library_that_cannot_be_loaded(femstim, monkeypatch):
    real = builtins.__import__

    def failing(name, *arguments, **keys):
        if name == "femstim.jobs.simulate":
            raise NO_GLU
        return real(name, *arguments, **keys)

    monkeypatch.setattr(builtins, "__import__", failing)
    outcome = femstim("simulate", "a.toml")
    assert outcome.status == 2 and "libGLU.so.1" in outcome.err and installing.library_advice() in outcome.err


@pytest.mark.parametrize("command", [["simulate"], ["sweep", "--workers", "0"]], ids=["simulate", "sweep"])
def test_what_needs_gmsh_says_so_once(femstim, monkeypatch, tmp_path, command):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    monkeypatch.setenv("FEMSTIM_CACHE", str(tmp_path / "cache"))
    study = """
    head = { shells = { brain = 80, scalp = 92 } }
    electrodes = [{ at = "C3", current = "1 mA" }, { at = "C4", current = "-1 mA" }]
    """
    grid = 'sweep.grid = { "conductivity.brain" = [0.2, 0.3] }' if "sweep" in command else ""
    (tmp_path / "a.toml").write_text(study + grid, encoding="utf-8")
    outcome = femstim(*command, "a.toml", "-o", "out")
    assert outcome.status == 2 and (outcome.out + outcome.err).count("meshed by gmsh") == 1
    assert not (tmp_path / "out").exists()


WITHOUT_GMSH = """
import sys
sys.modules["gmsh"] = sys.modules["pygmsh"] = None

import femstim as fs
import femstim.app.server
from femstim.anatomy.meshing import labels
from femstim.app.planning.calls import load_engine
from femstim.cli.main import run

load_engine()
labels.DEFAULT_MESH_SIZE = 8.0
head = fs.load_head("icbm152")
fs.save_mesh(head, "head.msh")
assert len(fs.load_head("head.msh").mesh.nodes) == len(head.mesh.nodes)
sys.exit(run(["demo"]))
"""


@pytest.mark.slow
def test_the_demo_and_gmsh_s_own_format_need_no_gmsh(tmp_path):
    ran = subprocess.run([sys.executable, "-c", WITHOUT_GMSH], cwd=tmp_path, capture_output=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert (tmp_path / "femstim-demo/report.html").is_file()
