"""Failures that the `scara` command reports as a message and an exit status."""

import click

JSON_OWED = "scara.json_owed"  # in click's `meta`: --json was given, and nothing is printed yet


class Failure(click.ClickException):
    """A refused program, no solution, or a machine fault."""

    exit_code = 1


class BadInput(click.ClickException):
    """A wrong call or machine file."""

    exit_code = 2
