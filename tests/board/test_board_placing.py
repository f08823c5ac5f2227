"""Placing families on the board, through its routes alone."""

import pytest

import knapmatch as km
from knapmatch.board.server import application
from knapmatch.board.session import Session


class Board:
    """A page that has dropped a market in and opened it. `state` is what it was last sent."""

    def __init__(self, folder, market, year=None):
        self.client = application(Session(folder / "work", None, year), "secret").test_client()
        km.write(market, file := folder / "market.json")
        self.state = self.get("state").json
        query = {"name": file.name, "revision": self.state["revision"]}
        self.state = self.ask("POST", "upload", query_string=query, data=file.read_bytes()).json
        self.act("open")

    def ask(self, method, path, status=200, **details):
        details |= {"method": method, "headers": {"X-Token": "secret"}, "base_url": "http://127.0.0.1:8123"}
        answer = self.client.open(f"/api/{path}", **details)
        assert answer.status_code == status, answer.text
        return answer

    def get(self, path, status=200):
        return self.ask("GET", path, status)

    def act(self, action, **details):
        self.state = self.ask("POST", action, json={"revision": self.state["revision"]} | details).json
        while (self.state.get("job") or {}).get("is_running"):
            self.state = self.get("state").json

    def refused(self, action, status=400, **details):
        asked = {"revision": self.state["revision"]} | details
        return self.ask("POST", action, status, json=asked).json["error"]

    @property
    def shown(self):
        return self.state["board"]

    def family(self, name):
        return next(each for each in self.shown["families"] if each["name"] == name)

    def locality(self, name):
        return next(each for each in self.shown["localities"] if each["name"] == name)

    def move(self, family, locality):
        to = -1 if locality is None else self.locality(locality)["id"]
        self.act("move", family=self.family(family)["id"], locality=to)

    @property
    def places(self):
        names = {each["id"]: each["name"] for each in self.shown["localities"]}
        return {each["name"]: names.get(each["at"]) for each in self.shown["families"]}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_dial_trades_only_within_the_room_that_the_year_gave_the_batch(tmp_path):
    """Kent's one place is worth far more to later arrivals. Amin wants it, and may only swap with Bako."""
    quotas = {"Kent": 1, "Erie": 20, "York": 20}
    earlier = {f"h{i}": {"Kent": 9, "Erie": 0.1, "York": 0.1} for i in range(9)}
    history = km.Market(dict.fromkeys(earlier, 1), quotas, scores=earlier)
    year = km.Year.create(tmp_path / "year.db", quotas, expected=20, history=history)
    batch = km.Market(
        {"Amin": 1, "Bako": 1},
        quotas,
        scores={"Amin": {"Kent": 1.5, "Erie": 1, "York": 0.9}, "Bako": {"Erie": 0.9, "York": 1}},
        preferences={"Amin": ["Kent", "York", "Erie"], "Bako": ["Erie", "York"]},
    )
    board = Board(tmp_path, batch, year)
    assert board.places == {"Amin": "Erie", "Bako": "York"}
    assert "held for later arrivals" in board.family("Amin")["why"]
    board.act("dial", keep_score=0.5)
    assert board.places == {"Amin": "York", "Bako": "Erie"}

    with_no_year = Board(tmp_path / "alone", batch)
    with_no_year.act("dial", keep_score=0.5)
    assert with_no_year.places == {"Amin": "Kent", "Bako": "Erie"}
