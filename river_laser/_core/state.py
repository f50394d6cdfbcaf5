"""The version of the pickle format, which every pickled state carries."""

FORMAT = 1


def check_format(found: object, owner: object) -> None:
    """Refuse a state that this release cannot open whole."""
    if found != FORMAT:
        raise ValueError(
            f"this {type(owner).__name__} was pickled in format {found!r}, and this river_laser "
            f"reads format {FORMAT}: upgrade river_laser"
        )
