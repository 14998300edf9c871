"""Share limited resources among parties that keep their optimisation models private.

`solve` runs every party on this machine. `Party` and `Operator` talk to the daemons of a standing network.
"""

from ._bills import Bill
from ._client import Party
from ._cvxpy import cvxpy_model
from ._errors import DaemonError, HaggleError, HaggleWarning, InputError, NoPlanError
from ._folder import write_model, write_network
from ._network import Limit, NetworkSettings, Settings
from ._operator import Operator, RunEnd
from ._progress import Progress
from ._responder import Offer, Responder
from ._result import Result, Values
from ._solve import solve
from ._trace import read_trace

__all__ = [
    "Bill",
    "DaemonError",
    "HaggleError",
    "HaggleWarning",
    "InputError",
    "Limit",
    "NetworkSettings",
    "NoPlanError",
    "Offer",
    "Operator",
    "Party",
    "Progress",
    "Responder",
    "Result",
    "RunEnd",
    "Settings",
    "Values",
    "cvxpy_model",
    "read_trace",
    "solve",
    "write_model",
    "write_network",
]
