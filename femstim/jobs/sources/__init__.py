"""EEG source studies: a module for each command, and the set-up and data that they share."""
