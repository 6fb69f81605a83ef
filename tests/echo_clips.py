"""Simulated echo clips, stored in the ways that scanners store them."""

import io

import numpy as np
from PIL import Image
from pydicom.encaps import encapsulate
from pydicom.uid import JPEGBaseline8Bit, RLELossless

ENCODINGS = ("rgb", "ybr", "jpeg", "rle palette")


def save_clip(path, scanner, encoding="rgb", frames=None, edit=None):
    """`frames` replace the scanner's own, and `edit` changes the header."""
    dataset = scanner.header()
    frames = np.array(list(scanner.frames()) if frames is None else frames)
    images = [Image.fromarray(frame) for frame in frames]
    if encoding == "rle palette":
        _store_palette(dataset, images)
    elif encoding == "grey":
        _store(dataset, [image.convert("L") for image in images], "MONOCHROME2")
    elif encoding == "ybr":
        _store(dataset, [image.convert("YCbCr") for image in images], "YBR_FULL")
    else:
        _store(dataset, images, "RGB")
    if encoding == "jpeg":
        dataset.PixelData = encapsulate([_jpeg(image) for image in images])
        dataset["PixelData"].VR = "OB"
        dataset.PhotometricInterpretation = "YBR_FULL_422"
        dataset.file_meta.TransferSyntaxUID = JPEGBaseline8Bit
    if edit:
        edit(dataset)
    dataset.save_as(path, enforce_file_format=True)
    return path


def _store(dataset, images, colours):
    pixels = np.array([np.asarray(image) for image in images])
    dataset.set_pixel_data(pixels if len(images) > 1 else pixels[0], colours, 8)


def _jpeg(image):
    content = io.BytesIO()
    image.save(content, "JPEG", quality=75, subsampling="4:2:2")
    return content.getvalue()


def _store_palette(dataset, images):
    palette = images[-1].quantize(256, Image.Quantize.MAXCOVERAGE)
    indexed = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    _store(dataset, indexed, "PALETTE COLOR")
    table = np.resize(palette.getpalette(), (256, 3)).astype("<u2") * 257
    for at, name in enumerate(("Red", "Green", "Blue")):
        dataset.add_new(f"{name}PaletteColorLookupTableDescriptor", "US", [256, 0, 16])
        dataset.add_new(f"{name}PaletteColorLookupTableData", "OW", table[:, at].tobytes())
    dataset.compress(RLELossless, encoding_plugin="pydicom")
