"""A figure's PNG in a third of the bytes, so that executed notebooks stay small enough to commit."""

import io

import numpy as np
from PIL import Image
from scipy.spatial import KDTree


def with_palette(png: bytes) -> bytes:
    """The image in 256 colours. Pillow's own palettes lose either pale fills or thin lines, so half of ours
    is the most frequent colours, exactly, and half is Pillow's spread over all of them."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    pixels = np.asarray(image.convert("RGBA")).view(np.uint32)[..., 0]
    packed, counts = np.unique(pixels, return_counts=True)
    colours = packed.view(np.uint8).reshape(-1, 4)[:, :3]
    spread = np.array(image.quantize(128, Image.Quantize.FASTOCTREE).getpalette(), np.uint8).reshape(-1, 3)
    palette = np.vstack([colours[np.argsort(-counts, kind="stable")[:128]], spread[:128]])
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    small, file = Image.fromarray(nearest[np.searchsorted(packed, pixels)]), io.BytesIO()
    small.putpalette(palette.tobytes())
    small.save(file, format="png")
    return file.getvalue()
