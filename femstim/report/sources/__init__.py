"""The tables and pictures of EEG source studies."""
