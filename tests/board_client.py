"""The board through its routes alone, as its page uses them."""

import io
import time
import zipfile

import knapmatch as km
from knapmatch.board.server import application
from knapmatch.board.session import Session


class Board:
    """A page that has dropped a market in and opened it. `state` is what it was last sent."""

    def __init__(self, folder, market=None, year=None):
        self.client = application(Session(folder / "work", None, year), "secret").test_client()
        self.folder = folder
        self.settle(self.get("state").json)
        if market is not None:
            self.place(market)

    def drop(self, name, content, **more):
        query = {"name": name, "revision": self.state["revision"]} | more
        self.settle(self.ask("POST", "upload", query_string=query, data=content).json)

    def place(self, market):
        km.write(market, file := self.folder / "market.json")
        self.drop(file.name, file.read_bytes())
        self.act("open")

    def settle(self, state):
        while state["is_busy"] or (state.get("job") or {}).get("is_running"):
            time.sleep(0.01)
            state = self.get("state").json
        self.state = state

    def archive(self, name):
        with zipfile.ZipFile(io.BytesIO(self.get(f"download/{name}").data)) as archive:
            return {each: archive.read(each) for each in archive.namelist()}

    def ask(self, method, path, status=200, **details):
        details |= {"method": method, "headers": {"X-Token": "secret"}, "base_url": "http://127.0.0.1:8123"}
        answer = self.client.open(f"/api/{path}", **details)
        assert answer.status_code == status, answer.text
        return answer

    def get(self, path, status=200):
        return self.ask("GET", path, status)

    def act(self, action, **details):
        self.settle(self.ask("POST", action, json={"revision": self.state["revision"]} | details).json)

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
