import asyncio
import json
import sys

from tankd.settings.vessel import load_vessel
from tankd_drivers.capture import CaptureWriter
from tankd_sim import Simulation
from tankd_sim.playback import Playback, Recorded
from tests.simulators.example_tables import CONFIG
from tests.simulators.line import Line
from tests.simulators.polling import polling
from tests.simulators.test_command import refusal


async def test_a_recorded_barge_is_read_again_through_the_command(tmp_path):
    buses = load_vessel(CONFIG / "barge").buses
    writer = CaptureWriter(tmp_path / "capture", 10**7, dict)
    async with Simulation(CONFIG / "barge/loading.toml") as sim, polling(buses, sim.ports, writer) as read:
        live = await read()
    writer.close()
    command = ["-m", "tankd", "simulate", tmp_path / "capture", "--json", "--free-ports", "--speed", "0.1"]
    process = await asyncio.create_subprocess_exec(sys.executable, *command, stdout=asyncio.subprocess.PIPE)
    ports = json.loads(await process.stdout.readline())["ports"]
    async with polling(buses, ports) as read:
        assert await read() == await read() == live
    assert ports["deck"] == str(tmp_path / "deck.pty")
    assert await process.wait() == 0
    assert not (tmp_path / "deck.pty").is_symlink()


async def test_replies_move_on_with_the_recording_and_talkers_speak_again(tmp_path):
    recording = [
        Recorded("deck", 5000.0, True, b"ask"),
        Recorded("deck", 5000.01, False, b"fir"),
        Recorded("deck", 5000.02, False, b"st"),
        Recorded("../gps", 5001.0, False, b"before "),
        Recorded("../gps", 7.0, False, b"and after a restart"),
        Recorded("deck", 9.0, True, b"ask"),
        Recorded("deck", 9.0, False, b"second"),
    ]
    async with Playback(lambda: recording, tmp_path) as playback:
        assert (playback.duration_s, playback.ports["../gps"]) == (3, str(tmp_path / "___gps.pty"))
        with Line(playback.ports["deck"]) as deck, Line(playback.ports["../gps"]) as gps:
            assert await deck.ask(b"unheard of ask", 5) == b"first"
            await playback.play(speed=100)
            assert await deck.ask(b"ask", 6) == b"second"
            assert await gps.read(26) == b"before and after a restart"


def test_what_is_no_capture_is_refused(tmp_path):
    assert "holds no capture files" in refusal(tmp_path)
    (tmp_path / "notes.gz").write_text("notes")
    assert "notes.gz: not a tankd capture" in refusal(tmp_path / "notes.gz")
    (tmp_path / "notes.gz").write_text("")
    assert "notes.gz: it holds no bytes from any bus" in refusal(tmp_path / "notes.gz")
