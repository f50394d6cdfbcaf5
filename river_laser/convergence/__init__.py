"""Rules for when a simulation has run long enough."""

from river_laser.convergence._r_hat import r_hat
from river_laser.convergence.half_width import HalfWidthTest

__all__ = ["HalfWidthTest", "r_hat"]
