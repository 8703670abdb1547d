"""A stored lead field."""

from femstim.jobs.leadfield import StoredLeadField
from femstim.report.page import Table
from femstim.report.topics import tables


@tables.register
def lead_field_tables(stored: StoredLeadField) -> list[Table]:
    columns = ("Electrodes", "Nodes", "Tetrahedra", "Frequency (kHz)", "Size (MB)")
    mesh = stored.mesh
    row = (len(stored.electrodes), mesh.nodes, mesh.tetrahedra, stored.frequency / 1000, stored.size / 1e6)
    note = f'To use it in a study: under [head], file = "{stored.file.name}"'
    return [Table("Lead field", columns, [row], note)]
