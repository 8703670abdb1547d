"""The screen for ring electrodes."""
