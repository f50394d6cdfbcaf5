"""The command `river-laser`."""

from river_laser.cli.command import main
from river_laser.cli.rows import read_rows

__all__ = ["main", "read_rows"]
