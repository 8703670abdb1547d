"""The steps that every kind of study shares: its head, its systems, and the record of its model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Concatenate, ParamSpec

from femstim.anatomy.head import Head, check_properties
from femstim.arrays import Floats
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.placement import check_electrodes
from femstim.electrodes.positions import sites_in
from femstim.electrodes.sites import check_site
from femstim.errors import collected_warnings, located, warn
from femstim.fem.recovery import find_elements
from femstim.fem.system import System
from femstim.fields.leadfield import LeadField, solve_lead_field
from femstim.fields.metrics import preparing_metrics
from femstim.io.summary import new_summary
from femstim.jobs.model import MeshSize, ModelUsed, TissueValues
from femstim.records import plain
from femstim.report.model import model_sections, model_tables
from femstim.study.arrays import check_arrays
from femstim.study.caps import FittedCap, fit_cap
from femstim.study.result import Part, Result
from femstim.study.schema import Study, StudyLike, load_study

P = ParamSpec("P")


def runs_a_study(run: Callable[Concatenate[Study, P], Result]) -> Callable[Concatenate[StudyLike, P], Result]:
    """Let a function take a file or a dictionary, name the file in its errors, and record its warnings."""

    @wraps(run)
    def wrapped(study: StudyLike, /, *arguments: P.args, **options: P.kwargs) -> Result:
        with collected_warnings() as warnings:
            loaded = load_study(study)
            with located(loaded.path):
                result = run(loaded, *arguments, **options)
                inputs = tuple(loaded.input_files())
        return replace(result, kinds=loaded.output.files, inputs=inputs, warnings=tuple(warnings))

    return wrapped


@dataclass(frozen=True, eq=False)
class Model:
    """A study with its head built, its cap fitted and its probes checked."""

    study: Study
    head: Head
    probes: Floats
    cap: FittedCap | None

    def system(self, electrodes: Sequence[Electrode], frequency: float | None = None) -> System:
        """At this frequency, or else at the study's."""
        hertz = (self.study.frequency or 0.0) if frequency is None else frequency
        return System.build(self.head, electrodes, hertz, self.study.element_order, self.study.fineness)

    def stored(self, electrodes: Sequence[Electrode], frequency: float | None = None) -> LeadField | None:
        """The lead field of these electrodes, if the study names a file that holds it exactly."""
        hertz = (self.study.frequency or 0.0) if frequency is None else frequency
        leads = self.study.stored_lead_field()
        if leads is None:
            return None
        found, differing = None, "frequency or element_order"
        if (leads.system.frequency, leads.system.order) == (hertz, self.study.element_order):
            with_cap = replace(leads, system=replace(leads.system, head=self.head))
            found, differing = with_cap.restricted(electrodes), "electrodes (idle discs count too)"
        if found is None:
            warn(f"the stored lead field is for other {differing}, so the study is solved again on its mesh.")
        return found

    def lead_field(self, electrodes: Sequence[Electrode], frequency: float | None = None) -> LeadField:
        if (stored := self.stored(electrodes, frequency)) is not None:
            return stored
        system = self.system(electrodes, frequency)
        with preparing_metrics(system.head):
            return solve_lead_field(system)

    def opening(self, solved: Head | None = None) -> Part:
        """The keys that open the summary. ``solved`` is the head as refined under the electrodes."""
        mesh = (solved or self.head).mesh
        summary = new_summary(self.study.name, self.study.as_used(), self.study.input_files())
        return Part(summary | {"mesh": {"nodes": len(mesh.nodes), "tetrahedra": len(mesh.tetrahedra)}})

    def closing(self, system: System) -> Part:
        """The tissues' values as used, the cap's fit, and the report's list of assumptions."""
        materials = {tissue: self.head.material(tissue) for tissue in self.head.mesh.tissues}
        tissues = {
            tissue: {"conductivity_S_per_m": each.conductivity, "relative_permittivity": each.permittivity}
            for tissue, each in materials.items()
        }
        used = ModelUsed(
            MeshSize(0, 0),
            {name: TissueValues(*each.values()) for name, each in tissues.items()},
            self.cap,
            system,
        )
        return Part(
            {"tissues": tissues} | ({"cap": plain(self.cap)} if self.cap else {}),
            model_tables(used),
            lambda: model_sections(used),
        )


def check_study(
    study: Study, electrodes: Sequence[Electrode] = (), frequencies: Sequence[float] = ()
) -> None:
    """All that can be told without building the head, about these electrodes too."""
    own = study.source().known
    for frequency in frequencies or (study.frequency or 0.0,):
        with located("frequency"):
            check_properties(study.head.properties or own.get("properties"), frequency)
    with located("cap"):
        own_sites = (*own.get("sites", ()), *(study.cap.read().sites if study.cap else ()))
    with located("output.probes"):
        study.output.probe_points()
    if electrodes:
        check_electrodes(electrodes)
    for electrode in electrodes:
        with located(electrode.origin):
            for site in () if str(electrode.at) in own_sites else sites_in(electrode.at):
                check_site(site, own_sites, has_landmarks=study.has_frame)
            for frequency in frequencies or (study.frequency or 0.0,):
                electrode.impedance(frequency)


def build_model(
    study: Study, electrodes: Sequence[Electrode] = (), frequencies: Sequence[float] = ()
) -> Model:
    """Check the study, and only then build its head."""
    check_study(study, electrodes, frequencies)
    points = {each.origin or each.name: each.at for each in electrodes if isinstance(each.at, tuple | list)}
    head, cap, probes = study.build_head(near_skin=points), None, study.output.probe_points()
    if study.cap is not None:
        with located("cap"):
            cap = fit_cap(study.cap, head)
        head = replace(
            head, sites={**cap.sites, **{k: v for k, v in head.sites.items() if k not in cap.sites}}
        )
    if len(probes):
        with located("output.probes"):
            find_elements(head, probes)
    check_arrays(study.arrays, head)
    if study.dose is not None:
        with located("dose"):
            study.dose.check(head)
    return Model(study, head, probes, cap)
