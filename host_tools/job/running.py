"""These names live in the library, and can be imported from here too."""

from host_tools.job.operator import DOOR_WAIT_S
from host_tools.library.streaming import WAITING_FOR_RESUME, Job, Outcome

__all__ = ["DOOR_WAIT_S", "WAITING_FOR_RESUME", "Job", "Outcome"]
