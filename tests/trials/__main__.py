"""`python -m tests.trials [NAME [ARGUMENTS]]` runs one campaign, or all. A campaign is a module here with a `main`."""

import importlib
import sys
from pathlib import Path

CAMPAIGNS = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py") if "\ndef main(" in path.read_text())

if __name__ == "__main__":
    chosen = sys.argv[1:2] or CAMPAIGNS
    if chosen[0] not in CAMPAIGNS:
        sys.exit(f"The campaigns are: {', '.join(CAMPAIGNS)}")
    missed = [name for name in chosen if not importlib.import_module(f"tests.trials.{name}").main(sys.argv[2:])]
    sys.exit(f"Targets were missed in: {', '.join(missed)}" if missed else 0)
