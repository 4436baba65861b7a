"""Pictures, on matplotlib's Figure API. Nothing here touches pyplot or its settings."""

from ratfrac.io.pictures.field import draw_field
from ratfrac.io.pictures.page import PICTURE_SUFFIXES, write_picture
from ratfrac.io.pictures.panels import fields_figure
from ratfrac.io.pictures.precision import work_precision_figure

__all__ = [
    "PICTURE_SUFFIXES",
    "draw_field",
    "fields_figure",
    "work_precision_figure",
    "write_picture",
]
