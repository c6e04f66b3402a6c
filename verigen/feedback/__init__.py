"""Control laws within an actuator's limits, and the search for one with a large proved region."""

from verigen.feedback.designing import design
from verigen.feedback.plant import inputs_to_design, require_measured

__all__ = ["design", "inputs_to_design", "require_measured"]
