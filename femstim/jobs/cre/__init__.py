"""The commands under ``femstim cre``."""
