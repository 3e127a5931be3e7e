"""Failures that the `scara` command reports as a message and an exit status."""

import click


class Failure(click.ClickException):
    """A refused program, no solution, or a machine fault."""

    exit_code = 1


class BadInput(click.ClickException):
    """A wrong call or machine file."""

    exit_code = 2
