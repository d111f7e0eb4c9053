"""Every sampler, by the name that users choose it with."""

from typing import Any

from .auto import Auto
from .base import Sampler
from .uniform import Uniform

SAMPLERS: dict[str, type[Sampler[Any]]] = {sampler.name: sampler for sampler in (Auto, Uniform)}
