"""How soon the board answers, through Flask's test client: the server's share of the wait."""

import statistics
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import knapmatch as km
from inputs import hias, resettlement
from knapmatch.board.cohort import Cohort
from knapmatch.board.server import application
from knapmatch.board.session import Session
from knapmatch.model.arguments.registry import only
from timing import timed

TRIES = 7


@contextmanager
def opened(market, year=None):
    """A function that makes a request as the page does, and waits for the work that it starts."""
    with tempfile.TemporaryDirectory() as folder:
        session = Session(Path(folder), Cohort("market", market, year), year)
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
        while ask("state")["is_busy"]:
            time.sleep(0.05)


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


def _late_in_a_year(folder, families, localities, batches):
    """A year, and the last few batches, which are still to be confirmed. No quota binds."""
    market = resettlement(families, localities)
    arguments = market.to_dict() | {"priorities": {}}
    barred = set(map(tuple, arguments["incompatible"]))
    matching = {
        family: max((k for k in scores if (family, k) not in barred), key=scores.get, default=None)
        for family, scores in arguments["scores"].items()
    }
    quotas = {locality: [families] * len(market.dimensions) for locality in market.localities}
    year = km.Year.create(Path(folder) / "year.db", quotas, market.dimensions, expected=families)
    weeks = [km.Market(**only(arguments, list(matching)[week::batches])) for week in range(batches)]
    for batch in weeks[:-TRIES]:
        year.confirm(batch, {family: matching[family] for family in batch.families})
    return year, weeks[-TRIES:]


def in_a_year(families, localities, batches=520):
    moves, confirmations = [], []
    with tempfile.TemporaryDirectory() as folder:
        year, weeks = _late_in_a_year(folder, families, localities, batches)
        for batch in weeks:
            with opened(batch, year) as ask:
                family = ask("state")["board"]["families"][0]["id"]
                options = ask(f"alternatives/{family}")["alternatives"]
                locality = next(option["locality"] for option in options if option["verdict"] == "fits")
                moves.append(timed(ask, "move", family=family, locality=locality)[0])
                confirmations.append(timed(ask, "confirm")[0])
        placed = len(year.matching)
    move, confirmation = statistics.median(moves), statistics.median(confirmations)
    result = (
        f"{placed:,} families; medians of {TRIES}: a move {move:.3f} s, a confirmation {confirmation:.3f} s"
    )
    return {"seconds": max(move, confirmation), "result": result}
