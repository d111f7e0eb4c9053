"""Every sampler, by the name that users choose it with."""

from typing import Any

from .auto import Auto
from .base import Sampler
from .findpsne.sampler import FindPsne
from .lucb_g import LucbG
from .midsearch import Midsearch
from .self_play import Exp3Ix, TsallisInf
from .uniform import Uniform

SAMPLERS: dict[str, type[Sampler[Any]]] = {
    sampler.name: sampler
    for sampler in (Auto, FindPsne, Midsearch, TsallisInf, Exp3Ix, LucbG, Uniform)
}
