"""Random streams and vectorisable functions. Nothing here knows the model."""
