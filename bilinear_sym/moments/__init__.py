"""The engine: from the equations of a model to its moments."""
