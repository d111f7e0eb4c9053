"""Small files of media."""

import io
import math
import struct
import wave
from pathlib import Path

from PIL import Image


def wav(hertz=440, seconds=0.2):
    rate, file = 8000, io.BytesIO()
    wave_at = (math.sin(math.tau * hertz * k / rate) for k in range(int(rate * seconds)))
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, rate, 0, "NONE", ""))
        sound.writeframes(b"".join(struct.pack("<h", int(3000 * level)) for level in wave_at))
    return file.getvalue()


def recording(name):
    """A file in `clips`. FFmpeg made each from 0.3 seconds of a tone, a colour or both."""
    return (Path(__file__).with_name("clips") / name).read_bytes()


def picture(format="PNG", size=(8, 8)):
    file = io.BytesIO()
    Image.linear_gradient("L").resize(size).convert("RGB").save(file, format)
    return file.getvalue()
