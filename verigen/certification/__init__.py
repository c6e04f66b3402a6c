"""The main job: the loop of fit, prove and refit, up to a verdict."""

from verigen.certification.options import Options
from verigen.certification.result import Result
from verigen.certification.verdicts import certify, overall, survey, unproved_first

__all__ = ["Options", "Result", "certify", "overall", "survey", "unproved_first"]
