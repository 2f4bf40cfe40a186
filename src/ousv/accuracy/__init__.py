"""How far a scheme is from the model, computed without simulation."""
