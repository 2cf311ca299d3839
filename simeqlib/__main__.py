"""The `simeqlib` command."""

import argparse
import sys
from collections.abc import Sequence

from simeqlib import InputError, studies
from simeqlib.studies.settings import SEED, SIZES


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="simeqlib")
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser(
        "replicate", help="rerun a paper's Monte Carlo tables and judge every printed cell"
    )
    command.add_argument("study", choices=[*studies.NAMES, "all"])
    command.add_argument(
        "--out",
        required=True,
        metavar="DIR",
        help="folder for the results and the saved progress; the same command resumes a run",
    )
    command.add_argument(
        "--size",
        choices=SIZES,
        default="default",
        help="small: a quick trial. default: as shipped. paper: the paper's replications or more",
    )
    command.add_argument("--tables", nargs="+", default=[], help="only these, such as 2 8 or A.1")
    command.add_argument("--seed", type=int, default=SEED, help="default: %(default)s, as shipped")
    command.add_argument("--workers", type=int, default=-1, help="processes; default: one per core")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.study == "all" and options.tables:
        parser.error("--tables needs one study, not 'all'")
    chosen = studies.NAMES if options.study == "all" else [options.study]
    try:
        for study in chosen:
            cells = studies.replicate(
                study,
                options.out,
                size=options.size,
                tables=options.tables,
                rng=options.seed,
                workers=options.workers,
            )
            tally = cells["verdict"].value_counts()
            counts = ", ".join(f"{count} {verdict}" for verdict, count in tally.items())
            print(f"{study} ({options.size} size): {counts}. Written to {options.out}.")
    except (InputError, OSError) as error:
        print(f"simeqlib: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
