"""What the planning screens ask of their workers. Only a worker loads the engine."""

import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femstim.app.folder import Folder
from femstim.errors import located
from femstim.io.atomic import check_output, staged_file
from femstim.io.toml import read_toml

if TYPE_CHECKING:
    from femstim.jobs.live.records import Glance, Keys, Offers, Scenery
    from femstim.jobs.preview import Previewer
    from femstim.study.schema import Study


def load_engine() -> None:
    import femstim.jobs.live.glances  # noqa: F401


def read_study(folder: Folder, path: Path) -> "Keys":
    """Its keys in their usual spelling, with paths relative to the folder."""
    from femstim.study.schema import Study

    with located(path):
        study = Study.parse({"title": path.stem} | _titled(read_toml(path)), path.parent)
        return tomllib.loads(_confined(folder, study).text(folder.root))


def read_text(folder: Folder, text: str) -> "Keys":
    """As `read_study`, for the text of a study that lies in the folder."""
    from femstim.io.toml import parse_toml

    return tomllib.loads(_study(folder, parse_toml(text, "study")).text(folder.root))


def scenery(folder: Folder, keys: "Keys") -> "Scenery":
    from femstim.jobs.live.glances import scenery_of

    return scenery_of(_study(folder, keys))


def preview(folder: Folder, keys: "Keys", known: str | None) -> tuple["Scenery | None", "Glance"]:
    """The scenery is left out if its key is the ``known`` one."""
    from femstim.jobs.live.glances import first_glance

    seen, glance = first_glance(_previewer(), _study(folder, keys))
    return None if seen.key == known else seen, glance


def settle(folder: Folder, keys: "Keys", known: str | None) -> tuple["Scenery | None", "Glance"]:
    from femstim.jobs.live.glances import final_glance

    seen, glance = final_glance(_study(folder, keys))
    return None if seen.key == known else seen, glance


def tradeoff(folder: Folder, keys: "Keys") -> "Offers":
    from femstim.jobs.live.offers import along_the_tradeoff

    return along_the_tradeoff(_study(folder, keys))


def search(folder: Folder, keys: "Keys") -> "Offers":
    from femstim.jobs.live.offers import searched_layouts

    return searched_layouts(_study(folder, keys))


def save(folder: Folder, keys: "Keys", path: Path) -> None:
    study = _study(folder, keys)
    check_output(path, folder=False, inputs=study.input_files())
    with staged_file(path) as stage:
        stage.write_text(study.text(path.parent), encoding="utf-8")


def export(folder: Folder, montages: "list[Keys]", path: Path) -> None:
    """The report of one montage, or of several side by side."""
    import femstim

    check_output(path, folder=True)
    studies = [_study(folder, keys) for keys in montages]
    studies = [each.changed(output=_with_report(each)) for each in studies]
    result = femstim.simulate(studies[0]) if len(studies) == 1 else femstim.compare(studies)
    result.write(path)


@cache
def _previewer() -> "Previewer":
    from femstim.jobs.preview import Previewer

    return Previewer()


def _study(folder: Folder, keys: "Keys") -> "Study":
    from femstim.study.schema import Study

    return _confined(folder, Study.parse(keys, folder.root))


def _confined(folder: Folder, study: "Study") -> "Study":
    """First the files that it names, and only then those that reading them leads to."""
    for path in _paths_in(study.as_data()):
        folder.inside(path)
    for path in study.input_files():
        folder.inside(path)
    return study


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)


def _titled(keys: "Keys") -> "Keys":
    return {"title" if key.strip().casefold() == "title" else key: value for key, value in keys.items()}


def _with_report(study: "Study") -> "Keys":
    """Unless the study asks for them, the large files of the field are left out."""
    output = study.as_data().get("output", {})
    return output | {"files": list(dict.fromkeys(("report", *output.get("files", ()))))}
