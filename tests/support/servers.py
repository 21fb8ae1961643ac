"""More real servers for tests and trials, all on loopback: PostgreSQL, a RabbitMQ cluster, and a link of our own."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psycopg

from tests.support.processes import Process, free_port, program, wait_for


@contextmanager
def postgresql():
    """Gives a function that makes an empty schema and gives its URL. Its `control` takes `stop` and `start`."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs = Path(found[-1] if found else program("initdb")).parent
    user = "nobody" if os.geteuid() == 0 else None  # it will not run as root
    with tempfile.TemporaryDirectory(prefix="tankd-pg-") as folder:
        if user:
            shutil.chown(folder, user)
        port, names = free_port(), (f"fleet{number}" for number in range(1000))

        def run(name, *arguments):
            command = [programs / name, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        def control(verb):
            run("pg_ctl", "-w", "-m", "fast", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k ''", verb)

        def new_database():
            name, server = next(names), f"postgresql://postgres@127.0.0.1:{port}"
            with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE SCHEMA {name}")
            return f"{server}/postgres?options=-csearch_path%3D{name}"

        run("initdb", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale", "C", "--no-sync")
        control("start")
        new_database.control = control
        try:
            yield new_database
        finally:
            control("stop")


def is_listening(port):
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


class RabbitNode(Process):
    def __init__(self, folder, programs, names, place, epmd_port):
        self.port, home = free_port(), folder / f"node-{place}"
        home.mkdir()
        (home / "plugins").write_text("[rabbitmq_mqtt].")
        (home / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            "distribution.listener.interface = 127.0.0.1\nmqtt.durable_queue_type = quorum\n"
            "cluster_formation.peer_discovery_backend = classic_config\n"
            + "".join(f"cluster_formation.classic_config.nodes.{at} = {name}\n" for at, name in enumerate(names, 1))
        )
        own = {"NODENAME": names[place], "DIST_PORT": free_port(), "CONFIG_FILE": home / "rabbitmq.conf"}
        own |= {"MNESIA_BASE": home / "data", "LOG_BASE": home, "ENABLED_PLUGINS_FILE": home / "plugins"}
        own["PID_FILE"] = self._pid_file = home / "pid"
        own["SERVER_ADDITIONAL_ERL_ARGS"] = "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} +S 1"
        env = {"HOME": folder, "PATH": f"{programs}:{os.environ['PATH']}", "ERL_EPMD_ADDRESS": "127.0.0.1"}
        env |= {"ERL_EPMD_PORT": epmd_port} | {f"RABBITMQ_{name}": value for name, value in own.items()}
        super().__init__([programs / "rabbitmq-server"], home / "output", {name: str(it) for name, it in env.items()})

    def kill(self):
        """The command is a script, and the server its child."""
        if self.process.poll() is None:
            with suppress(OSError):
                os.kill(int(self._pid_file.read_text()), 9)
            super().kill()


@contextmanager
def rabbitmq_cluster(folder, programs):
    epmd_port, names = free_port(), [f"node{place}@localhost" for place in range(3)]
    with ExitStack() as stack:
        stack.enter_context(Process([programs / "epmd", "-address", "127.0.0.1", "-port", epmd_port], folder / "epmd"))
        (cookie := folder / ".erlang.cookie").write_text("trial")
        cookie.chmod(0o400)
        nodes = [stack.enter_context(RabbitNode(folder, programs, names, place, epmd_port)) for place in range(3)]
        for node in nodes:
            wait_for(lambda node=node: is_listening(node.port), "RabbitMQ", 600)
        yield nodes


class Relay:
    """Passes connections on to the first of `ports` that listens, as a load balancer would, and counts their bytes.

    With `bit_s` and `round_trip_s` it is a slow link.
    """

    def __init__(self, *ports, bit_s=None, round_trip_s=0.0):
        self._ports, self._bit_s, self._delay_s = ports, bit_s, round_trip_s / 2
        self.bytes = self.connections = 0

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port, self._stop = self._listener.getsockname()[1], threading.Event()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(),))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    async def _serve(self):
        server = await asyncio.start_server(self._join, sock=self._listener)
        await asyncio.to_thread(self._stop.wait)
        server.close()

    async def _join(self, reader, writer):
        self.connections += 1
        with suppress(asyncio.CancelledError), closing(writer):
            await asyncio.sleep(2 * self._delay_s)  # TCP's own handshake
            for port in self._ports:
                with suppress(ConnectionError):
                    far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
                    with closing(far_writer):
                        await asyncio.gather(self._pass_on(reader, far_writer), self._pass_on(far_reader, writer))
                    break

    async def _pass_on(self, reader, writer):
        loop = asyncio.get_running_loop()
        with suppress(ConnectionError):
            while data := await reader.read(self._bit_s // 80 if self._bit_s else 65536):
                self.bytes += len(data)
                await asyncio.sleep(8 * len(data) / self._bit_s if self._bit_s else 0)
                if self._delay_s:
                    loop.call_later(self._delay_s, writer.write, data)
                else:
                    writer.write(data)
        await asyncio.sleep(self._delay_s)
        writer.close()
