"""The command: compute, write, and tell whether the paper is reproduced."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

from paper_repro import outputs, study
from paper_repro.margins import margins


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if every margin is met, and 1 if one is missed. The files are written either way."""
    parser = argparse.ArgumentParser(
        prog="python -m paper_repro",
        description="Recompute the tables and figures of Lazarov and Vabishchevich.",
        epilog="Exit status: 0 reproduced, 1 a margin is missed, 2 bad input.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/paper"),
        metavar="DIR",
        help="the folder to write to (default: %(default)s)",
    )
    folder = parser.parse_args(argv).out
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        parser.error(f"cannot write to the folder {folder} ({error.strerror}); give another --out")

    results = study.run(lambda stage: print(f"Computing {stage}", file=sys.stderr))
    page = outputs.write(results, folder)
    checks = margins(results)
    print()
    for check in checks:
        line = f"{check.verdict:7}{check.name:46}{check.shown:>8}  (allowed: {check.allowed})"
        print(line)
    print(f"\nThe report is {page}")
    return 0 if all(check.is_met for check in checks) else 1
