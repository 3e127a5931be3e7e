"""Helpers for tests that run on every interpreter, where there is no pytest."""

import json


class Skipped(Exception):  # noqa: N818
    pass


def skip(reason):
    raise Skipped(reason)


def settings(name="reference-servo", changes=None):
    """A fresh copy of a built-in machine, with `changes` such as {"dynamics.payload": 2.0}."""
    from _machines import MACHINES  # written by the collector

    machine = json.loads(MACHINES[name])
    for key, value in (changes or {}).items():
        section, _, field = key.partition(".")
        machine[section][field] = value
    return machine


def assert_close(actual, expected, tolerance):
    """For numbers, or sequences of them nested to any depth."""
    if isinstance(expected, (int, float)):
        assert abs(actual - expected) <= tolerance, f"{actual} is not {expected} +-{tolerance}"
    else:
        assert len(actual) == len(expected), f"{actual} is not as long as {expected}"
        for one, other in zip(actual, expected):
            assert_close(one, other, tolerance)


class raises:  # noqa: N801
    """As `pytest.raises`, but `match` is plain text. The exception is kept in `.value`."""

    def __init__(self, kind, match=""):
        self.kind, self.match, self.value = kind, match, None

    def __enter__(self):
        return self

    def __exit__(self, kind, value, traceback):
        assert kind is not None, f"{self.kind} was not raised"
        if not isinstance(value, self.kind):
            return False
        assert self.match in str(value), f"'{self.match}' is not in '{value}'"
        self.value = value
        return True
