from femstim.io.fields import export_field, export_values, save_field  # noqa: F401
