"""Samples to a verdict, over the floor, for `auto`, even sampling and `lucb-g`.

δ = 0.05 and ε = 0. Labels are shuffled in each trial, and queries come in rounds of 8 or 1% of
the answers so far, whichever is more. Results are cached in the output folder as they finish,
so empty it after any change to the engine.
"""

import json
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from psne.simulation.floor import floor
from psne.simulation.instance import Instance, hard_instance

from .samples_report import BASELINES, Row, draw, print_tables
from .shared import arguments, real_instance
from .trials import Measured, measure, told_the_solution

# Every third instance, counting A_hard's three at the end, was kept out of all tuning.
REAL = """tonemapping7 mtbench6 wmt16_deu_eng mslr5_informational arxiv6 arena_recent28 arena33
mslr136_navigational wmt16_eng_fin jester100 llmfao10 soccer10 wmt16_fin_eng arena_claude3_vs_gpt
arena_llama_vs_field penalties3x3 caption651_top100 caption508_round2 upworthy_test"""
# In floors, or in samples where there is no floor. A trial that gets here counts as not ended.
CUTOFF_FLOORS = 1000
CUTOFF_SAMPLES = 10**8


def instances() -> Iterator[Instance]:
    yield from map(real_instance, REAL.split())
    yield from map(hard_instance, (8, 32, 128))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/samples"))
    parser.add_argument(
        "--thin",
        type=int,
        default=1,
        help="divide the trials of the baselines, and of the sampler that is told, by this",
    )
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    rows = []
    with ProcessPoolExecutor(options.jobs) as pool:

        def results(instance: Instance, label: str, trials: int, trial: partial) -> list:
            stream = zlib.crc32(f"{instance.name} {label}".encode())
            path = options.out / f"{instance.name} {label} {trials}.json"
            if not path.exists():
                seeds = [[stream, number] for number in range(trials)]
                path.write_text(json.dumps(list(pool.map(trial, seeds))))
            return json.loads(path.read_text())

        for position, instance in enumerate(instances(), start=1):
            fewest = floor(instance)
            trials = 200 if fewest and fewest < 20_000 else 20
            fewer = max(trials // options.thin, 2)
            cutoff = round(CUTOFF_FLOORS * fewest) if fewest else CUTOFF_SAMPLES
            measured = {}
            for algorithm in ("auto", *BASELINES):
                trial = partial(measure, instance, algorithm, fewest, cutoff)
                found = results(
                    instance, algorithm, trials if algorithm == "auto" else fewer, trial
                )
                measured[algorithm] = [Measured(*fields) for fields in found]
            told = None
            if fewest:
                told = np.mean(
                    results(instance, "told", fewer, partial(told_the_solution, instance))
                )
            rows.append(
                Row(instance.name, instance.kind, position % 3 == 0, fewest, measured, told)
            )
            print(f"measured {instance.name}", flush=True)
    print_tables(rows)
    draw(rows, options.out / "samples.png")


if __name__ == "__main__":
    main()
