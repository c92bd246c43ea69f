"""The sizes at which a figure is printed."""

from dataclasses import dataclass

_PIXEL = 25.4 / 96  # millimetres


@dataclass(frozen=True)
class Size:
    words: str
    width: float  # millimetres
    height: float  # for a journal, without the key
    font_size: float  # points
    dots: float  # to the inch, in a PNG
    has_caption: bool = True  # a journal sets its own


SIZES = {
    "handout": Size("Handout", 1000 * _PIXEL, 680 * _PIXEL, 12, 192),
    "slide": Size("Slide", 1280 * _PIXEL, 720 * _PIXEL, 17, 144),
    "column": Size("Journal, 85 mm", 85, 62, 8, 600, False),
    "page": Size("Journal, 175 mm", 175, 95, 8, 600, False),
}
