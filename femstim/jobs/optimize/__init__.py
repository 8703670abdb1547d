"""``femstim optimize``: a module for each kind of method, and what they share."""
