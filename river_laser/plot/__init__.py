"""Pictures of streams, events, bands, scores and coefficients. Needs the `plot` extra.

Each function but `events` draws on the axes `ax`, or on a new figure, and returns the axes.
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "river_laser.plot needs matplotlib: pip install 'river_laser[plot]'"
    ) from error

from river_laser.plot.models import coefficients, score
from river_laser.plot.panels import events
from river_laser.plot.streams import band, forecast, stream

__all__ = ["band", "coefficients", "events", "forecast", "score", "stream"]
