"""The answers that the public functions return: a model, and a result."""
