"""What the processes that stand in for a board have in common."""

import subprocess
import sys
from typing import Any


def deaf_to_ctrl_c() -> dict[str, Any]:
    """Options for `subprocess.Popen`. Ctrl-C is for the host tool, which then stops the arm."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
