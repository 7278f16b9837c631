"""Pictures that move: an animation that plays wherever a PNG shows, and sliders for a live kernel."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython import get_ipython
from matplotlib.figure import Figure
from PIL import Image

from rdexlib.report.palette import with_palette

DPI = 120
ANIMATION_DPI = 90


def still(figure: Figure) -> bytes:
    """The figure as a PNG."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DPI, bbox_inches="tight", facecolor="white")
    return png.getvalue()


def animation(
    figure: Figure, draw: Callable[[Any], object], frames: Sequence[Any], fps: float, poster: int = -1
) -> bytes:
    """An animated PNG, since GitHub shows no GIF outputs.

    poster: the frame for a viewer that cannot play it. The figure is left showing that one.
    """
    strip = io.BytesIO()
    for frame in frames:
        draw(frame)
        figure.savefig(strip, format="rgba", dpi=ANIMATION_DPI, facecolor="white")
        figure.set_layout_engine("none")  # or the axes would jump as their labels change
    width, count = int(figure.get_figwidth() * ANIMATION_DPI + 1e-8), len(frames)
    pixels, png, file = np.frombuffer(strip.getvalue(), np.uint8), io.BytesIO(), io.BytesIO()
    Image.fromarray(pixels.reshape(-1, width, 4)).save(png, format="png", compress_level=0)
    whole = Image.open(io.BytesIO(with_palette(png.getvalue())))  # all frames must share one palette
    height = whole.height // count
    images = [whole.crop((0, top, width, top + height)) for top in range(0, whole.height, height)]
    pauses = [1000 / fps] * (count - 1) + [1000 / fps + 1500]
    images[poster].save(file, "png", save_all=True, default_image=True, append_images=images, duration=pauses)
    if poster != -1:
        draw(frames[poster])
    return file.getvalue()


def is_live() -> bool:
    """Whether a person is running this cell. Jupyter's front ends offer a keyboard, and batch runs do not."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    return bool(request.get("content", {}).get("allow_stdin"))


def sliders(
    draw: Callable[..., Figure], knobs: Mapping[str, tuple[list[Any], Any]], show: Callable[[bytes], object]
) -> Any:
    """A widget with a slider for each knob. When one moves, `show` is given the new picture as a PNG."""
    import ipywidgets

    controls = [
        ipywidgets.SelectionSlider(
            options=[(f"{value:.4g}" if isinstance(value, float) else str(value), value) for value in values],
            index=values.index(start),
            description=name,
            continuous_update=False,
            style={"description_width": "initial"},
        )
        for name, (values, start) in knobs.items()
    ]

    def redraw(_: object) -> None:
        figure = draw(*(control.value for control in controls))
        show(still(figure))
        plt.close(figure)

    for control in controls:
        control.observe(redraw, "value")
    return ipywidgets.VBox(controls)
