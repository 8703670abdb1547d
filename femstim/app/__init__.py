"""``femstim app``: the front end in the browser. It computes nothing, and calls jobs in worker processes."""
