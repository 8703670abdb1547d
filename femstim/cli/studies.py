"""The commands that run a study of stimulation."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.console import show, tell
from femstim.cli.delivery import deliver, prepare_to_draw
from femstim.cli.options import AsJson, OutputFolder, StudyFile, flag, output_flag, positional, switch
from femstim.errors import FemstimError

Check = Annotated[bool, switch("--check", "Repeat on a finer model, and show how much each figure moves.")]


def demo(
    output: Annotated[Path, output_flag("DIR", "Write the report and files here.")] = Path("femstim-demo"),
    as_json: AsJson = False,
) -> None:
    """Design TTFields patterns for a tumour in the built-in head."""
    from femstim.report import renderer

    renderer.start()  # it loads beside the imports
    from femstim.jobs.demo import demo

    deliver(demo, {"output": output, "as_json": as_json})


def segment(
    t1: Annotated[Path, positional("T1", "A T1-weighted scan of the head (.nii, .nii.gz or .mgz).")],
    output: Annotated[Path, output_flag("DIR", "Write the labels, the warp and the report here.")],
    t2: Annotated[Path | None, flag("FILE", "A T2-weighted scan, for the skull's inner surface.")] = None,
    lesion: Annotated[Path | None, flag("MASK", "A lesion, which is to stay out of the fit.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a head from an MRI scan: its tissues, landmarks and warp to MNI space."""
    from femstim.jobs.segment import check_not_edited, segment

    check_not_edited(output)
    deliver(segment, {"t1": t1, "t2": t2, "lesion": lesion, "output": output, "as_json": as_json})


def mesh(
    study: StudyFile,
    output: Annotated[
        Path | None, output_flag("FILE", "Write the mesh (.vtu or .msh), and a page of slices.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Build a study's head, and report its volumes and quality."""
    from femstim.api.result import Result
    from femstim.jobs.mesh import mesh_study, page_path

    result = Result(mesh_study(study, output))
    if output is not None:
        result.write(output)
    show(result.summary, result.tables, as_json)
    if output is not None:
        tell(f"Wrote {output}; open {page_path(output)} in a browser.")


def simulate(
    study: StudyFile, output: OutputFolder = None, as_json: AsJson = False, check: Check = False
) -> None:
    """Compute the field of one montage."""
    prepare_to_draw([study], output)
    from femstim.jobs.simulate import simulate

    deliver(simulate, locals())


def compare(
    studies: Annotated[list[Path], positional("STUDY...", "Two or more study files.")],
    output: OutputFolder = None,
    as_json: AsJson = False,
    check: Check = False,
) -> None:
    """Put montages side by side, in one table and on one colour scale."""
    prepare_to_draw(studies, output)
    from femstim.jobs.compare import compare

    deliver(compare, locals())


def leadfield(
    study: StudyFile,
    output: Annotated[Path, output_flag("FILE", "The file to write (.h5).")],
    as_json: AsJson = False,
) -> None:
    """Store the lead field of a study's electrodes or candidates."""
    from femstim.api.result import Result
    from femstim.jobs.leadfield import store_lead_field

    result = Result(store_lead_field(study, output))
    show(result.summary, result.tables, as_json, output)


def optimize(
    study: StudyFile, output: OutputFolder = None, as_json: AsJson = False, check: Check = False
) -> None:
    """Find the best currents, or the best layout of arrays."""
    prepare_to_draw([study], output)
    from femstim.jobs.optimize.run import optimize_study

    deliver(optimize_study, locals())


def sweep(
    study: StudyFile,
    output: Annotated[Path, output_flag("DIR", "Write here, or resume from here.")],
    workers: Annotated[
        int | None,
        typer.Option(min=0, help="Local worker processes; 0 runs the cases in this one, without Dask."),
    ] = None,
    scheduler: Annotated[str | None, flag("ADDRESS", "Use this running Dask scheduler.")] = None,
    wait: Annotated[
        float | None, flag("SECONDS", "Stop if it has no workers for this long: 60, or 12 h for a job queue.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a study over many heads or settings, to one table."""
    from femstim.api.sweep import sweep
    from femstim.jobs.sweep import Sweep

    result = sweep(study, output, workers=workers, scheduler=scheduler, wait=wait)
    show(result.summary, result.tables, as_json, output)
    swept = result.outcome.topic(Sweep)
    if swept is not None and (failed := swept.failed):
        raise FemstimError(
            f"{len(failed)} of {len(swept.cases)} cases failed, and the others are written. Running "
            f"again tries only those. Case {failed[0].number}: {failed[0].error}"
        )
