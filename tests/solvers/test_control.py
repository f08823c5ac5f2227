"""One control gives long work its deadline, its progress and its cancelling; and problems have fields."""

import pickle
import threading

import pytest

import knapmatch as km
from knapmatch_solvers.control import Began, Bounds, Cancelled, Control, Counted
from medium_markets import medium


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_another_thread_cancels_a_run_and_the_best_so_far_is_kept(solver):
    def cancel_soon(update):
        if isinstance(update, Bounds) and update.bound < float("inf"):
            threading.Timer(0.2, control.cancel).start()

    market, control = medium(1, 400, 25), Control(listener=cancel_soon)
    with control.in_charge(), pytest.raises(KeyboardInterrupt) as caught:
        km.run(market, f"optimise:solver={solver},kttce", gap=0, time_limit=None)
    run = caught.value.run
    assert run.status == "interrupted" and run.certificates["feasible"]
    assert run.steps[0].solution.status == "feasible" and run.steps[0].figures["families_placed"] > 300


@pytest.mark.parametrize("call", [km.da, km.kttc, km.find_stable, km.compare])
def test_a_cancelled_control_stops_any_call(call):
    market, control = km.synthetic("school"), Control()
    control.cancel()
    with control.in_charge(), pytest.raises(Cancelled):
        call(market)
    assert km.da(market)


def test_an_outer_deadline_holds_inside():
    with Control(0).in_charge():
        assert km.optimise(medium(1, 400, 25), time_limit=None).status == "feasible"


def test_one_listener_hears_every_kind_of_progress():
    heard = []
    with Control(listener=heard.append).in_charge():
        km.run(medium(0, 12, 3), "optimise")
        km.compare(km.synthetic("school"), ["da", "kttc"])
    assert heard[0] == Began("optimise") and heard[-1] == Counted(1, 2)
    assert any(isinstance(update, Bounds) for update in heard)


def test_a_problem_in_a_file_has_fields(tmp_path):
    (tmp_path / "families.csv").write_text("family,adults\nAmin,2\nAmina,2\nBako,x\n")
    (tmp_path / "localities.csv").write_text("locality,adults\nKent,3\n")
    (tmp_path / "pinned.csv").write_text("family,locality\nAmin,Kemt\n")
    with pytest.raises(km.InputError) as caught:
        km.read(tmp_path)
    size, pin = pickle.loads(pickle.dumps(caught.value)).problems
    assert (size.kind, size.table, size.row, size.column) == (
        "invalid",
        str(tmp_path / "families.csv"),
        4,
        "adults",
    )
    assert (pin.kind, pin.row, pin.id) == ("unknown_id", 2, "Kemt") and pin.endswith(pin.cure)


def test_pins_that_clash_are_traced_to_their_rows_whatever_their_names(tmp_path):
    names = [f"take {i}: (a)" for i in range(10)]
    (tmp_path / "families.csv").write_text("family,adults\ncannot,1\n" + "".join(f"{n},1\n" for n in names))
    (tmp_path / "localities.csv").write_text("locality,adults\nKent,3\ntake,1\n")
    (tmp_path / "pinned.csv").write_text(
        "family,locality\ncannot,take\n" + "".join(f"{n},Kent\n" for n in names)
    )
    with pytest.raises(km.InputError) as caught:
        km.read(tmp_path)
    (problem,) = caught.value.problems
    assert problem.kind == "infeasible" and problem.place.rows == tuple(range(3, 13))
