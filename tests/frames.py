"""Draws of a law as the data frame that a fitted model would get."""

from pme_nb.models.frames import column_types_of, frame_of


def typed_frame(x, law):
    return frame_of(x, column_types_of(law))
