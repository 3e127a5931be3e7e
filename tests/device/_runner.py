"""Runs the named tests of one module, printing each one's outcome after its own output."""

import json
import sys

from support import Skipped

module_name, pending = sys.argv[1], sys.argv[2:]


def describe(error):
    if sys.implementation.name == "micropython":
        import io

        text = io.StringIO()
        sys.print_exception(error, text)
        return text.getvalue()
    import traceback

    return traceback.format_exc()


def step():
    name = pending.pop(0)
    try:
        getattr(__import__(module_name), name)()
        outcome = ["passed", ""]
    except Skipped as reason:
        outcome = ["skipped", str(reason)]
    except Exception as error:
        if sys.implementation.name == "micropython":
            import micropython

            micropython.heap_lock()  # the test may have failed with the heap locked, or not
            while micropython.heap_unlock():
                pass
        outcome = ["failed", describe(error)]
    print("\n@outcome", json.dumps([name] + outcome))
    return bool(pending)


if sys.platform != "webassembly":  # there the launcher calls `step`
    while step():
        pass
