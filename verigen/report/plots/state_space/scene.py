"""What a picture of the state space shows, and the line or plane on which it is drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from verigen.base.errors import InputError
from verigen.expressions import Node
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.report.pairs import Pair, index_of, usual
from verigen.report.plots.style import titled
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

_MARGIN = 0.04
_NOTE = 0.07  # of the box's height: room under it to say where a slice is taken


@dataclass(frozen=True)
class Scene:
    """A field over a box, with what is known of it. Slices pass through `centre`.

    `marks` holds labelled sets of points, and `runs` are (time, state) arrays. `hull` holds the
    points that span the samples' convex hull, and `unseen` the levels of which they say nothing.
    `bands` are where trajectories end, and `pairs` are the planes that the user chose.
    """

    system: System
    box: Array
    centre: Array
    units: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    flow: bool = True
    equilibria: Sequence[Equilibrium] = ()
    runs: Sequence[Array] = ()
    runs_label: str = "recordings"
    proved: Sequence[Region] = ()
    proved_everywhere: bool = False
    inner: Mapping[str, Region] = field(default_factory=dict)  # parts of that, by name
    robust: Sequence[Region] = ()
    robust_bands: Sequence[Region] = ()  # where trajectories end, under every field of the set
    baseline: Region | None = None  # that of plain LQR, beside a designed law's
    hull: Array | None = None
    hull_label: str = "hull of the samples"
    unseen: Sequence[Region] = ()
    candidate: Region | None = None
    lyapunov: Node | None = None
    avoid: Sequence[Node] = ()
    marks: Mapping[str, Array] = field(default_factory=dict)
    bands: Sequence[tuple[str, Region]] = ()
    pairs: Sequence[Pair] = ()

    @property
    def planes(self) -> Sequence[tuple[int, ...]]:
        """The axes of each panel of the main picture."""
        states = self.system.states
        if self.pairs:
            return [tuple(map(states.index, pair)) for pair in self.pairs]
        with np.errstate(all="ignore"):
            return usual(self.system.jacobian(self.centre)) if len(states) > 1 else [(0,)]


@dataclass(frozen=True)
class View:
    """One or two of a scene's states, with the others held at the centre."""

    scene: Scene
    axes: tuple[int, ...]

    @classmethod
    def of(cls, scene: Scene, states: str | Sequence[str] | None) -> View:
        known = scene.system.states
        if states is None:
            return cls(scene, scene.planes[0])
        names = [name.strip() for name in states.split(",")] if isinstance(states, str) else states
        if len(set(names)) != len(names) or len(names) != min(2, len(known)):
            raise InputError(f"Choose {min(2, len(known))} of {', '.join(known)} to plot.")
        return cls(scene, tuple(index_of(name, known) for name in names))

    @property
    def hides_states(self) -> bool:
        return len(self.scene.system.states) > len(self.axes)

    @property
    def limits(self) -> Array:
        box = self.scene.box[list(self.axes)]
        margins = np.tile([-_MARGIN, _MARGIN], (len(box), 1))
        margins[-1, 0] -= _NOTE * self.hides_states
        return box + margins * np.diff(box)

    @property
    def titles(self) -> list[str]:
        names = (self.scene.system.states[axis] for axis in self.axes)
        return [titled(name, self.scene.units.get(name)) for name in names]

    def mesh(self, side: int, box: Array | None = None) -> tuple[list[Array], Array]:
        """Ticks along each axis, over a box or else the view, and the full state at each node."""
        limits = self.limits if box is None else box[list(self.axes)]
        ticks = [np.linspace(low, high, side) for low, high in limits]
        grids = np.meshgrid(*ticks)
        points = np.tile(self.scene.centre.astype(float), (*grids[0].shape, 1))
        points[..., self.axes] = np.stack(grids, axis=-1)
        return ticks, points

    def values(self, function: Node, points: Array) -> Array:
        return Program.of([function], self.scene.system.states)(points)[..., 0]

    def lie_derivative(self, function: Node, points: Array) -> Array:
        gradient = Program.of([function], self.scene.system.states).derivatives()(points)
        with np.errstate(all="ignore"):
            return np.sum(gradient * self.scene.system(points), axis=-1)

    def project(self, points: Array) -> Array:
        """The coordinates of these points along each axis, as rows."""
        return np.atleast_2d(points)[:, self.axes].T
