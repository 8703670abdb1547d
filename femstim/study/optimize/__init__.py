"""What a study says about optimizing: its keys and aims, and the studies of what is found."""
