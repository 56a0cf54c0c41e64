"""The one exception that is not built in."""


class OutOfBoundsError(IndexError, ValueError):
    """A point or window lies outside the raster, or a coordinate is NaN."""

    __module__ = "bt2d"
