"""How soon the board answers, through Flask's test client: the server's share of the wait."""

import statistics
import tempfile
from contextlib import contextmanager
from pathlib import Path

from inputs import hias, resettlement
from knapmatch.board.cohort import Cohort
from knapmatch.board.server import application
from knapmatch.board.session import Session
from timing import timed

TRIES = 7


@contextmanager
def opened(market):
    """A function that makes a request as the page does, and waits for the work that it starts."""
    with tempfile.TemporaryDirectory() as folder:
        session = Session(Path(folder), Cohort("market", market, None), None)
        client = application(session, "token").test_client()
        common = {"headers": {"X-Token": "token"}, "base_url": "http://127.0.0.1:8000"}

        def ask(path, **details):
            if path.startswith(("state", "alternatives")):
                answer = client.get(f"/api/{path}", **common)
            else:
                answer = client.post(
                    f"/api/{path}", json={"revision": session.store.revision, **details}, **common
                )
            assert answer.status_code == 200, answer.text
            return ask("state") if (answer.json.get("job") or {}).get("is_running") else answer.json

        yield ask


def overfilling_moves(ask):
    """For families spread through the list, the move to the best locality that has no room."""
    families = ask("state")["board"]["families"]
    for family in families[:: len(families) // TRIES]:
        options = ask(f"alternatives/{family['id']}")["alternatives"]
        if full := [
            option for option in options if option["verdict"] == "full" and option["cost"].startswith("Room")
        ]:
            yield {"family": family["id"], "locality": full[0]["locality"]}


def _times(market, is_mending):
    times = []
    with opened(market) as ask:
        for move in overfilling_moves(ask):
            seconds, _ = timed(ask, "move", **move)
            if is_mending:
                seconds, state = timed(ask, "mend")
                assert state["job"]["error"] is None, state["job"]["error"]
            times.append(seconds)
            ask("undo")
    return times


def _summary(times):
    return {
        "seconds": statistics.median(times),
        "result": f"median of {len(times)}; slowest {max(times):.3f} s",
    }


def on_2017(is_mending):
    return _summary([seconds for name in ("people", "ages") for seconds in _times(hias(name), is_mending)])


def move(families, localities):
    return _summary(_times(resettlement(families, localities), is_mending=False))
