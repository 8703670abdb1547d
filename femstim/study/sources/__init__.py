"""What a study says about EEG sources: its keys, its electrodes and its head."""
