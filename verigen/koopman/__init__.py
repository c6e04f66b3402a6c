"""The Koopman generator, as in the paper of Meng, Zhou, Ornik and Liu.

Read in this order: `dictionary` (the functions Z), `labels` (Y, from the resolvent), `estimators`
(L = X⁺Y), `generator` (L itself), `spectrum`, `lifting` and `exact`.
"""

from verigen.koopman.dictionary import Dictionary
from verigen.koopman.exact import exact_generator
from verigen.koopman.generator import Generator

__all__ = ["Dictionary", "Generator", "exact_generator"]
