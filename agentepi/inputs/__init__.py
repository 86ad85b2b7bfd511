"""Users' contact files and rosters, read into ids and arrays."""

from agentepi.inputs.data import GroupList, LinkList, Roster, TimedList
from agentepi.inputs.first import *  # noqa: F403
from agentepi.inputs.options import FileOptions
