"""Regions of designed laws, beside saturated LQR in the same run and published neural laws."""

import argparse
import time
from typing import NamedTuple

import verigen
from benchmarks._manual import write_figures
from benchmarks.scale import machine


class Plant(NamedTuple):
    name: str
    ode: str
    reaches: dict[str, float]
    most: float
    published: str


def pendulum(gravity=9.81, length=0.5, mass=0.15, friction=0.1) -> str:
    inertia = f"({mass}*{length}^2)"
    return f"a' = w; w' = {gravity}/{length}*sin(a) + (u - {friction}*w)/{inertia}"


CART_POLE = (
    "push = u + 0.1*w^2*sin(a); mass = 1 + 0.1*sin(a)^2; p' = v; a' = w;"
    "v' = (push - 0.981*sin(a)*cos(a))/mass; w' = (10.791*sin(a) - push*cos(a))/mass"
)
TRACKING = "d' = 2*sin(a); a' = 2*u - cos(a)/(5 - sin(a))"
PLANTS = [
    Plant("Double integrator", "x'' = u", {"x": 26.4, "x_dot": 9.6}, 1, "302.5"),
    Plant("Van der Pol", "x'' = (1 - x^2)*x' - x + u", {"x": 4.8, "x_dot": 10.8}, 1, "57.6"),
    Plant("Pendulum, strong motor", pendulum(), {"a": 20, "w": 100}, 6, "2,946"),
    Plant("Pendulum, weak motor", pendulum(), {"a": 19.2, "w": 64.8}, 0.75, "1,169"),
    Plant("Path tracking", TRACKING, {"d": 10, "a": 10}, 0.84, "122"),
    Plant("Cart-pole", CART_POLE, {"p": 3.6, "a": 2.4, "v": 12, "w": 12}, 30, "306"),
    Plant("Pendulum pushed sideways", "a'' = sin(a) - cos(a)*u", {"a": 3, "a_dot": 3}, 3, ""),
    Plant("Softening spring", "x'' = x^3 + x*x' + u", {"x": 3, "x_dot": 3}, 30, ""),
]


def row(plant: Plant) -> str:
    box = {state: (-reach, reach) for state, reach in plant.reaches.items()}
    limit, start = {"u": (-plant.most, plant.most)}, time.perf_counter()
    result = verigen.design(plant.ode, limit=limit, domain=box, at=dict.fromkeys(box, 0))
    seconds, regions = time.perf_counter() - start, (result.region, result.design.lqr.region)
    volumes = (f"{float(f'{each.volume:.4g}'):,g}" if each else "no proof" for each in regions)
    law = f"`{result.to_json()['control']['u']}`"
    line = f"| {' | '.join([plant.name, *volumes, plant.published, f'{seconds:.0f}', law])} |"
    print(line, flush=True)
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", help="run the plants with this in their name, and write nothing")
    only = parser.parse_args().only
    lines = [
        "| Plant | Designed | Plain LQR | Published neural | s | Law |",
        "|---|---|---|---|---|---|",
        *(row(plant) for plant in PLANTS if (only or "") in plant.name),
        "",
        "Each figure is the area or volume of a region within the same box. The first two are "
        "proved here, and the time includes both proofs. The published regions are those of Li, "
        "Zhong, Hu and Zhang (NeurIPS 2025), and were not run here. They are shown to reach a "
        "small ball, on a GPU, and the cart-pole's took 21 hours to verify. The search was "
        f"developed with these plants in view. `python -m benchmarks.feedback`, on {machine()}.",
    ]
    if not only:
        write_figures("feedback", "\n".join(lines))


if __name__ == "__main__":
    main()
