"""``fastga reproduce``."""

from typing import Any

from .._reproduce import cec2006, methods, sphere, table1


def add_to(subcommands: Any) -> None:
    """Add the subcommand, and one below it for each study."""
    parser = subcommands.add_parser("reproduce", help="measure published results again")
    studies = parser.add_subparsers(title="studies", metavar="STUDY", required=True)
    for study in (cec2006, methods, sphere, table1):
        study.add_to(studies)
