"""Text that grows and shrinks with the axes. Import this only once Matplotlib is known to exist."""

from typing import Any

from matplotlib.text import Text


class ScaledText(Text):
    """Its height is in data units, so that it stays within its box at any size of figure."""

    def __init__(self, x: float, y: float, text: str, height: float, **style: Any) -> None:
        super().__init__(x, y, text, **style)
        self._height = height

    def draw(self, renderer: Any) -> None:
        (_, bottom), (_, top) = self.get_transform().transform([(0, 0), (0, self._height)])
        self.get_fontproperties().set_size(abs(top - bottom) / renderer.points_to_pixels(1.0))
        super().draw(renderer)
