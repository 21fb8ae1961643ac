"""`make bench`: each figure beside its target. Name modules to run only those."""

import sys
from importlib import import_module

for name in sys.argv[1:] or [
    "daemon",
    "replay",
    "bus",
    "page",
    "journal",
    "office",
    "tables",
    "calibration",
    "simulator",
]:
    print(f"\n{name}", flush=True)
    for what, measured, target in import_module(f"tests.benchmarks.{name}").run():
        print(f"  {what}: {measured}{f'  [target: {target}]' if target else ''}", flush=True)
