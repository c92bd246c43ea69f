"""What every request goes through: its turn, its time limit, and a reply whatever happens."""

import logging
from collections.abc import Callable

from ecoepi.errors import InputError
from ecoepi.runtime.deadlines import OutOfTime, deadline
from ecoepi.runtime.turns import TurnedAway, taking_turns
from ecoepi.web.scene import Json, expect
from ecoepi.web.server.clients import presence_of_client

REQUEST_SECONDS = 12.0  # of processor time, so that no model can tie up a worker
TOO_SLOW = (
    "For this model that takes longer than the page allows. "
    "The ecoepi command and the Python package have no such limit."
)
BUSY = "The server is busy with other long computations. Nothing is lost: try again in a moment."

_log = logging.getLogger(__name__)


def answer(handler: Callable[[Json], Json], request: object, owner: object = None) -> Json:
    """Always reply, so that the browser can send its next request."""
    ticket = request.get("ticket") if isinstance(request, dict) else None
    try:
        with taking_turns(presence_of_client(), owner), deadline(REQUEST_SECONDS):
            body = handler(expect(request, dict, "The request"))
    except OutOfTime:
        body = {"problem": TOO_SLOW}
    except TurnedAway:
        body = {"problem": BUSY, "retry": True}
    except InputError as error:
        body = {"problem": str(error), "field": error.field}
    except Exception:
        _log.exception("A request failed")
        body = {"problem": "This could not be computed. The server's log has the details."}
    return {"ticket": ticket, **body}
