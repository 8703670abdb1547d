"""The commands under ``femstim signals``."""
