"""Animations and sliders."""

import io

import matplotlib.pyplot as plt
import pytest
from PIL import Image

from rdexlib.base.checks import InputError
from rdexlib.report import chapter, moving


@pytest.fixture
def shown(monkeypatch):
    seen = []
    monkeypatch.setattr(chapter, "display", lambda content, **_: seen.append(content))
    return seen


def filled(colour, size=(1.13, 0.77)):
    figure, ax = plt.subplots(figsize=size)
    ax.set(facecolor=colour, xticks=[], yticks=[])
    return figure


def middle(image):
    return image.convert("RGB").getpixel((image.width // 2, image.height // 2))


def test_an_animation_is_a_png_whose_still_is_its_last_frame():
    figure = filled("white")
    png = moving.animation(figure, figure.axes[0].set_facecolor, ["red", "lime", "blue"], fps=5)
    image, colours = Image.open(io.BytesIO(png)), []
    for frame in range(image.n_frames):
        image.seek(frame)
        colours.append(middle(image))
    assert image.format == "PNG" and colours == [(0, 0, 255), (255, 0, 0), (0, 255, 0), (0, 0, 255)]


def test_the_poster_is_the_still_and_stays_in_the_figure():
    figure = filled("white")
    png = moving.animation(figure, figure.axes[0].set_facecolor, ["red", "lime", "blue"], fps=5, poster=1)
    stills = png, moving.still(figure)
    assert [middle(Image.open(io.BytesIO(one))) for one in stills] == [(0, 255, 0)] * 2


@pytest.mark.parametrize("frames", [0, [], 1000])
def test_an_animation_of_no_frames_or_too_many_is_refused(frames):
    with pytest.raises(InputError, match="1 to 200 frames"):
        chapter.Chapter("toy", {}).animate(filled("red"), print, frames, "name", "alt")


def test_an_animation_may_have_one_frame(shown):
    chapter.Chapter("toy", {}).animate(filled("red"), str, 1, "name", "alt")
    assert set(shown[0]) == {"image/png", "text/plain"}


@pytest.mark.parametrize("live", [False, True])
def test_a_slider_is_a_widget_only_for_a_person_and_always_has_a_still(shown, monkeypatch, live):
    monkeypatch.setattr(moving, "is_live", lambda: live)
    chapter.Chapter("toy", {}).slider(filled, "name", "alt", colour=(["red", "blue"], "blue"))
    # A viewer prefers a widget to an image in the same output, even when the widget's kernel has gone.
    assert list(map(set, shown)) == [{chapter.WIDGET, "text/plain"}] * live + [{"image/png", "text/plain"}]


def test_moving_a_slider_redraws():
    pictures = []
    (slider,) = moving.sliders(filled, {"colour": (["red", "blue"], "blue")}, pictures.append).children
    slider.value = "red"
    assert [middle(Image.open(io.BytesIO(png))) for png in pictures] == [(255, 0, 0)]
