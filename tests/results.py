"""What must hold for the result of any command."""

import pickle

import femstim as fs
from femstim.records import without_bulk


def assert_survives_pickling(result, folder):
    """Its copy has the same summary and tables, even without its fields, and writes the same text files."""
    copy = pickle.loads(pickle.dumps(result))
    assert type(result) is type(copy) is fs.Result
    for other in (copy, fs.Result(without_bulk(copy.outcome))):
        assert other.summary == result.summary
        assert other.tables == result.tables
    written = []
    for name, each in (("original", result), ("copy", copy)):
        each.write(folder / name)
        paths = [path for path in (folder / name).iterdir() if path.suffix in (".csv", ".json", ".toml")]
        written.append({path.name: path.read_bytes() for path in paths})
    assert written[0] == written[1] and len(written[0]) > 1
