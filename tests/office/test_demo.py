from tests.support.ashore import Forked
from tests.support.processes import tankd_json, wait_for


def test_the_demo_shows_three_ships_and_the_office(tmp_path):
    def ships():
        found = tankd_json("office", "status", tmp_path / "demo")["vessels"].values()
        return len(found) == 3 and all(it["cargo"] and it["cargo"]["mass_t"] for it in found) and found

    demo = Forked(["demo", "--fleet", "--dir", tmp_path / "demo"], tmp_path / "output")
    demo.is_ready = lambda: "the office's page" in demo.said
    with demo:
        assert [(it["n"], it["missing"], it["faults"]) for it in wait_for(ships)] == [(9, 0, [])] * 3
        wait_for(lambda: "ship-shore" in demo.said)
        assert demo.terminate() == 0
