"""The pipeline and its database, fed with readings by hand on a clock that the test moves."""

import weakref

from tankd.desk.desk import Desk
from tankd.pipeline.commands import FollowJournal
from tankd.pipeline.items import Detection, Failure
from tankd.pipeline.pipeline import Pipeline
from tankd.publish.live import Live
from tankd.settings.vessel import load_vessel
from tankd.storage.log import log
from tankd.storage.log.records import packed
from tankd.storage.store import Store
from tankd.words.encoding import shown
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report, Sample, fault

EPOCH_S = 1_800_000_000  # 2027-01-15T08:00:00Z


class Rig:
    """`values` maps device.channel to a number, a Sample, or None for silence. The rig is its own clock."""

    def __init__(self, config, level_mm=1000):
        self.config, self.now_s, self.wall_offset_s = config, 0.0, EPOCH_S
        self.vessel = load_vessel(config)
        usual = {"level": level_mm, "second": level_mm, "low": 20, "high": 20}
        self.values = {name: usual.get(name.partition(".")[2], 0) for name in self.vessel.channels}
        self.store = None
        self.restart()

    def restart(self):
        """As after a kill: nothing is flushed that had not been."""
        if self.store:
            self.store.close()
        self.vessel, self.live, self._pending = load_vessel(self.config), Live(), []
        self.desk = Desk(self.vessel, self)
        self.store = Store(self.vessel, self.vessel.database, self.now().unix_s)
        weakref.finalize(self.store, self.store.db.close)
        saved, summary = self.store.saved(), self.store.summary()
        self.store.db.execute("PRAGMA synchronous = OFF")
        self.pipeline = Pipeline(self.vessel, self.now(), saved, summary, self.live.publish, self._keep)

    def now(self):
        return Instant(self.now_s, self.now_s + self.wall_offset_s)

    def run(self, seconds, step_s=1, each=None, **targets):
        """`a_level=9000` moves a.level there in a straight line. `each(now_s)` gives amounts to add, by channel."""
        targets = {name.replace("_", ".", 1): value for name, value in targets.items()}
        starts, steps = {name: self.values[name] for name in targets}, round(seconds / step_s)
        for step in range(1, steps + 1):
            self.now_s += step_s
            self.values |= {name: starts[name] + (targets[name] - starts[name]) * step / steps for name in targets}
            added = each(self.now_s) if each else {}
            self._poll(self.values | {name: self.values[name] + amount for name, amount in added.items()})
            self.pipeline.tick(self.now())
            if len(self._pending) > 200 or any(isinstance(item, Detection) for item in self._pending):
                self.sync()
        self.sync()
        return self

    def set(self, **values):
        self.values |= {name.replace("_", ".", 1): value for name, value in values.items()}
        return self

    def command(self, command):
        return self.pipeline.command(self.now(), command)

    def enter(self, act, reason=None):
        entries = self.desk.enter(act, "mate", reason)
        self.sync()
        return entries

    def sync(self):
        self.store.write(self._pending)
        self._pending.clear()
        if summary := self.store.summary():
            self.command(FollowJournal(summary))
        assert not self.store.failures, self.store.failures[0].trace

    def published(self, topic):
        return shown(self.live.states[topic])

    def tank(self, name="A"):
        return self.published(f"tanks/{name}")

    @property
    def totals(self):
        return self.published("totals")

    @property
    def alarms(self):
        """The ids of those that are active."""
        return {alarm["id"] for alarm in self.published("alarms")["alarms"] if alarm["active"]}

    @property
    def loadings(self):
        return list(self.desk.history().loadings.values())

    def logged(self, kind):
        return list(log.entries(self.store.db, "kind = ?", kind))

    def _keep(self, item):
        assert not isinstance(item, Failure), item.trace  # or the pipeline would hide it from the test
        self._pending.append(packed(item))

    def _poll(self, values):
        for device in (device for bus in self.vessel.buses for device in bus.devices):
            samples = {
                channel.name: value if isinstance(value, Sample) else Sample(value, channel.unit)
                for channel in device.channels
                if (value := values[f"{device.name}.{channel.name}"]) is not None
            }
            error = None if len(samples) == len(device.channels) else fault("no-reply")
            self.pipeline.report(Report(device.name, self.now(), samples, error))
