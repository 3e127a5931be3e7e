"""Failures that the library raises, and that the `scara` command reports with an exit status."""

import click

JSON_OWED = "scara.json_owed"  # in click's `meta`: --json was given, and nothing is printed yet


class Error(click.ClickException):
    """Anything that is refused or goes wrong. `message` is a sentence for the user."""

    code: int | None = None  # the controller's error or alarm number, if it gave one
    line = 0  # of the program, if one was running


class Failure(Error):  # noqa: N818
    """A refused program, no solution, or a machine fault."""

    exit_code = 1


class BadInput(Error):  # noqa: N818
    """A wrong call or machine file."""

    exit_code = 2
