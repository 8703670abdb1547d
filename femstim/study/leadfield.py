"""What ``femstim leadfield`` does: solve for a study's electrodes or candidates, and store the solutions."""

from pathlib import Path

from femstim.electrodes.caps import cap
from femstim.errors import InputError, collected_warnings, located, warn
from femstim.io.atomic import check_output
from femstim.io.leadfields import check_destination, save_lead_field
from femstim.io.summary import Summary, plain
from femstim.jobs.optimize.candidates import model_with_candidates
from femstim.progress import task
from femstim.report.page import Table
from femstim.study.channels import connections_of
from femstim.study.running import Model, build_model
from femstim.study.schema import Study, StudyLike, load_study


def store_lead_field(source: StudyLike, path: Path) -> tuple[Summary, list[Table]]:
    """Of the study's electrodes, or else its candidates, or else its cap's sites. Currents are not needed."""
    check_destination(path)
    with collected_warnings() as warnings:
        study = load_study(source)
        with located(study.path):
            inputs = study.input_files()
        check_output(path, folder=False, inputs=inputs)
        with located(study.path):
            electrodes = tuple(connection.electrode for connection in connections_of(study))
            if not (electrodes or study.optimize or study.cap):
                raise InputError("the study has no electrodes. Add [[electrodes]], [optimize] or a cap.")
            if electrodes and study.optimize:
                warn("The study has electrodes and candidates. The lead field is that of the electrodes.")
            frequency = _frequency(study)
            if study.optimize and not electrodes:
                built, electrodes = model_with_candidates(study, study.optimize, frequency)
                model = Model(**vars(built))
            else:
                model = build_model(study, electrodes, [frequency])
            if not electrodes and model.cap:
                electrodes = cap(model.cap.sites)
            leads = model.lead_field(electrodes, frequency)

    contacts, closing = leads.system.contacts, model.closing(leads.system)
    placed = [{"name": each.name, "position_mm": each.position, "area_mm2": each.area} for each in contacts]
    own = {"frequency_Hz": frequency, "electrodes": placed}
    summary = plain(model.opening(leads.head).summary | own | closing.summary | {"warnings": warnings})
    with task("Writing the lead field"):
        save_lead_field(leads, path, summary)
    row = (len(contacts), *summary["mesh"].values(), frequency / 1000, path.stat().st_size / 1e6)
    columns = ("Electrodes", "Nodes", "Tetrahedra", "Frequency (kHz)", "Size (MB)")
    note = f'To use it in a study: under [head], file = "{path.name}"'
    return summary, [Table("Lead field", columns, [row], note), *closing.tables]


def _frequency(study: Study) -> float:
    """The first channel's. A study that names the file solves anew for any other that changes the model."""
    first = next(iter(study.channels.values()), None)
    return (first.frequency if first else None) or study.frequency or 0.0
