"""The screens for recordings."""
