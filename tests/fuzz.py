"""Drives one function of tests/AREA/fuzzing.py with atheris. scripts/fuzz has the usage."""

import importlib
import os
import sys
import tempfile
import time
from pathlib import Path

import atheris

_LONGEST_CALL = 60
"""Seconds on the clock, after which libFuzzer reports a hang."""


def main(area, name, cpu_seconds="600", *flags):
    with atheris.instrument_imports(include=[f"srcsel.{area}"]):
        module = importlib.import_module(f"tests.{area}.fuzzing")
    check, calls = getattr(module, name), 0
    corpus = Path(tempfile.mkdtemp(prefix="srcsel-fuzz-"))
    for at, seed in enumerate(module.SEEDS[name]):
        (corpus / str(at)).write_bytes(seed if isinstance(seed, bytes) else seed.encode())

    def until_time_is_up(data):
        nonlocal calls
        check(data)
        calls += 1
        # libFuzzer's own limit is on the clock, which says little on a busy machine.
        if time.process_time() > float(cpu_seconds):
            print(f"No fault in {calls:,} inputs. Those worth keeping are in {corpus}.", flush=True)
            os._exit(0)

    limits = ["-max_len=300", f"-timeout={_LONGEST_CALL}", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], str(corpus), *limits, *flags], until_time_is_up)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
