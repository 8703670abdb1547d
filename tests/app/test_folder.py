import pytest

from femstim.app.folder import Folder
from femstim.app.planning import calls
from femstim.app.wording import Refusal
from femstim.errors import InputError


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work" / "heads").mkdir(parents=True)
    (tmp_path / "work-other").mkdir()
    (tmp_path / "secret.nii").write_text("x")
    return Folder((tmp_path / "work").resolve())


@pytest.mark.parametrize(
    "name", ["../secret.nii", "heads/../../secret.nii", "..\\secret.nii", "../work-other", "~/x"]
)
def test_a_name_that_leads_outside_is_refused(folder, name):
    with pytest.raises(Refusal, match="outside the folder"):
        folder.inside(name)


def test_a_link_counts_as_where_it_leads(folder):
    try:
        (folder.root / "link").symlink_to(folder.root.parent, target_is_directory=True)
    except OSError:
        pytest.skip("this account may not make links")
    with pytest.raises(Refusal, match="outside the folder"):
        folder.inside("link/secret.nii")
    assert folder.files([".nii"]) == []


@pytest.mark.parametrize("name", ["", "a\x00b", "a\nb", "x" * 5000])
def test_what_cannot_be_a_name_is_refused(folder, name):
    with pytest.raises(Refusal):
        folder.existing(name)


def test_a_pasted_path_is_understood(folder):
    assert folder.inside(f' "{folder.root}/heads/../a.toml" ') == folder.root / "a.toml"


@pytest.mark.parametrize(
    "keys",
    [
        {"head": {"file": "../secret.nii"}},
        {"head": {"template": "icbm152", "lesions": [{"name": "tumor", "mask": "../secret.nii"}]}},
        {"head": {"template": "icbm152"}, "regions": {"spot": {"mask": "../secret.nii"}}},
        {"head": {"template": "icbm152"}, "cap": "../secret.nii"},
        {"head": {"template": "icbm152"}, "output": {"probes": "../secret.nii"}},
    ],
)
def test_a_study_may_name_no_file_outside(folder, keys):
    with pytest.raises(Refusal, match="outside the folder"):
        calls.preview(folder, keys, None)


def test_a_saved_study_finds_its_files_from_where_it_lies(folder, sphere_study):
    (folder.root / "heads" / "probes.txt").write_text("0 0 0\n")
    keys = sphere_study | {"title": "a", "version": 1, "output": {"probes": "heads/probes.txt"}}
    calls.save(folder, keys, folder.root / "saved" / "a.toml")
    assert "../heads/probes.txt" in (folder.root / "saved" / "a.toml").read_text()
    assert calls.read_study(folder, folder.root / "saved" / "a.toml") == keys
    with pytest.raises(InputError, match="never overwritten"):
        calls.save(folder, keys, folder.root / "heads" / "probes.txt")
