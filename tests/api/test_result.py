import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import femstim as fs

DISC = {"shape": "disc", "diameter": 20}
PAIR = [{"at": "C3", "current": "1 mA", **DISC}, {"at": "C4", "current": "-1 mA", **DISC}]


@pytest.fixture(scope="module")
def study(sphere_study):
    return sphere_study | {"title": "<b>mine</b>", "electrodes": PAIR, "output": {"probes": [[0, 0, 40]]}}


@pytest.fixture(scope="module")
def result(study):
    return fs.simulate(study)


def test_a_pickled_result_has_the_same_summary_tables_and_field(result, tmp_path):
    copy = pickle.loads(pickle.dumps(result))
    assert isinstance(copy, fs.Result)
    assert copy.summary == result.summary and copy.tables == result.tables
    assert np.array_equal(copy.fields[""].magnitude, result.fields[""].magnitude)
    copy.write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text(encoding="utf-8")) == result.summary


def test_a_pickle_leaves_out_what_can_be_computed_again(result):
    field = result.fields[""]
    mesh = field.head.mesh
    needed = sum(array.nbytes for array in (mesh.nodes, mesh.tetrahedra, mesh.labels, field.solution))
    assert field.vectors.nbytes > 0.5 * needed  # so that this cache alone would break the bound
    assert len(pickle.dumps(result)) < 1.5 * needed


def test_a_checked_result_with_arrays_and_a_dose_pickles(sphere_study):
    array = {"rows": 1, "columns": 2, "anywhere": True}
    arrays = [{"at": "C3", "current": "100 mA", **array}, {"at": "C4", "current": "-100 mA", **array}]
    head = sphere_study["head"] | {"properties": "ttfields"}
    checked = fs.simulate({"head": head, "frequency": "200 kHz", "arrays": arrays}, check=True)
    copy = pickle.loads(pickle.dumps(checked))
    assert {"dose", "arrays", "check"} <= set(copy.summary)
    assert copy.summary == checked.summary and copy.tables == checked.tables


def test_a_command_runs_in_another_process_and_its_result_comes_back(study, result):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(fs.simulate, study).result().summary == result.summary


def test_a_notebook_shows_the_tables_and_pictures_with_the_users_text_escaped(result):
    shown = result._repr_html_()
    assert "&lt;b&gt;mine&lt;/b&gt;" in shown and "<b>" not in shown
    assert all(table.title in shown for table in result.tables)
    assert "data:image/png;base64," in shown
    assert "<body" not in shown and "body {" not in shown  # it must not restyle the notebook
