"""Systems of differential equations: their boxes, equilibria and solutions."""

from verigen.systems.box import Domain, Point, box_of, point_of
from verigen.systems.system import System

__all__ = ["Domain", "Point", "System", "box_of", "point_of"]
