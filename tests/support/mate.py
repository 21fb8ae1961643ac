"""What the mate does aboard a `Rig`, which has no daemon for the desk to ask."""

from tankd.desk import changes
from tankd.ledger.actions import finishing
from tankd.pipeline.commands import TakeGauging


def start_by_hand(rig, operation="loading"):
    rig.enter(lambda history: finishing.start(history, rig.vessel, rig.command(TakeGauging()), operation))
    return rig


def finish_by_hand(rig, number=None):
    gauge = rig.command(TakeGauging())
    rig.sync()
    seen = rig.desk.parcels_so_far()
    rig.enter(lambda history: finishing.finish(history, rig.vessel, number, gauge, seen))
    return rig


def enter(rig, kind, number=None, **fields):
    """`kind` names a class of `desk.changes`."""
    getattr(changes, kind).of(who="mate", **fields).make(rig.desk, number)
    rig.sync()
    return rig
