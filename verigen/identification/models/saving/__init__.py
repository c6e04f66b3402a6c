"""Models as JSON files."""

from verigen.identification.models.saving.reading import is_saved_model, load
from verigen.identification.models.saving.writing import save

__all__ = ["is_saved_model", "load", "save"]
