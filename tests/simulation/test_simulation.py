"""Generators and studies."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import knapmatch as km
from knapmatch.simulation import rounds

MARKET = km.synthetic("resettlement", 30, 4)
PIPELINES = {
    "traded": "optimise,kttce",
    "again": "optimise,smttc",
    "kda": "kda",
    "own": [lambda market: km.kttc(market)],
}


def study(**options):
    return km.simulate(MARKET, PIPELINES, **{"preferences": [1, 3], "rounds": 4, "workers": 1} | options)


def test_preference_types():
    market = MARKET.replace(incompatible=None, capacities=dict.fromkeys(MARKET.localities))
    lists = {
        kind: km.draw_preferences(market, kind, seed=1).to_dict()["preferences"] for kind in (1, 2, (1, 0, 0))
    }
    assert len(set(map(tuple, lists[1].values()))) == 1 < len(set(map(tuple, lists[2].values())))
    scores = market.to_dict()["scores"]
    assert all(listed[0] == max(scores[f], key=scores[f].get) for f, listed in lists[1, 0, 0].items())
    short = km.draw_preferences(market, 2, seed=1, length=2).to_dict()
    assert (
        short["preferences"] == {f: listed[:2] for f, listed in lists[2].items()}
        and short["simulated_preferences"]
    )
    assert km.draw_preferences(market, 2, seed=2).to_dict()["preferences"] != lists[2]
    with pytest.raises(km.InputError, match="follows the scores"):
        km.draw_preferences(km.synthetic("school"), 3)


@pytest.mark.parametrize("kind", ["resettlement", "school", "daycare", "housing", "regional"])
def test_synthetic_markets_are_seeded(kind):
    first, same, other = (km.synthetic(kind, 20, 5, seed=seed).to_dict() for seed in (1, 1, 2))
    assert first == same != other and len(first["preferences"]) == 20


def test_the_table_summarises_the_rounds_and_the_endowment_is_solved_once(monkeypatch):
    names, perform = [], rounds.perform
    monkeypatch.setattr(
        rounds,
        "perform",
        lambda market, step, *a, **k: names.append(step.name) or perform(market, step, *a, **k),
    )
    result = study()
    assert (names.count("optimise"), names.count("kttce")) == (1, 8)
    table = result.table.set_index(["preferences", "pipeline", "measure"]).sort_index()
    scores = result.rounds.query("preferences == 'simulated type 3' and pipeline == 'traded'")["score"]
    assert table.loc["simulated type 3", "traded", "score"].tolist() == pytest.approx(
        [scores.mean(), scores.std() / 2, 4]
    )
    assert scores.std() > 0 == table.loc["simulated type 3", "kda", "strong_envy"]["mean"]
    placed = result.ranks.query("preferences == 'simulated type 1' and pipeline == 'own'")["families"].sum()
    assert placed == pytest.approx(table.loc["simulated type 1", "own", "families_placed"]["mean"])


def test_the_number_of_workers_changes_nothing():
    assert study(workers=2).rounds.equals(study().rounds)
    assert not study(seed=1).rounds.equals(study().rounds)


def test_an_interrupted_study_resumes(tmp_path):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    path, seen = tmp_path / "rounds.jsonl", []
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=path, progress=stop)
    path.write_bytes(path.read_bytes() + b'{"preferences": "sim')
    resumed = study(checkpoint=path, progress=lambda done, total: seen.append(done))
    assert seen == [3, 4, 5, 6, 7, 8] and resumed.table.equals(study().table)
    with pytest.raises(km.InputError, match="another market, pipelines, seed"):
        study(checkpoint=path, seed=1)
    path.write_text("my notes")
    with pytest.raises(km.InputError, match="not part of a study"):
        study(checkpoint=path)
    assert path.read_text() == "my notes"


def test_the_command(cli):
    km.write(MARKET, "m.json")
    arguments = (
        "simulate",
        "m.json",
        "--rounds",
        2,
        "--types",
        "2,given,1:0:1",
        "--workers",
        1,
        "--out",
        "out",
    )
    assert "simulated type 2" in cli(*arguments).stdout
    assert Path("out/study.html").read_text(encoding="utf-8").count("<svg") == 3
    assert {row["rounds"] for row in json.loads(cli(*arguments, "--json").stdout)["table"]} == {2}


def test_a_cluster_survives_the_loss_of_a_worker(cli):
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:

        def dask(*arguments):
            common = (
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                "s.json",
            )
            process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *arguments, *common], stderr=subprocess.DEVNULL
                )
            )
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        deadline = time.monotonic() + 120
        while not Path("s.json").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file="s.json", timeout=60))
        client.wait_for_workers(2, timeout=120)

        def kill_one(done, total):
            if done == 10:
                assert any(client.processing().values()), "the study should still be under way"
                workers[0].kill()

        result = study(rounds=50, client=client, progress=kill_one)
        assert len(client.nthreads()) == 1
        assert result.rounds.equals(study(rounds=50).rounds)
        km.write(MARKET, "m.json")
        arguments = "simulate", "m.json", "--rounds", 2, "--json"
        assert (
            cli(*arguments, "--scheduler", client.scheduler.address).stdout
            == cli(*arguments, "--workers", 1).stdout
        )
