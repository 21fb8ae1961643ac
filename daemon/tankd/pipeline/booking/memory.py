"""From the detector's movements to their stored records, and back."""

from tankd.pipeline.booking.movements import Finished, Movement, TankMovement
from tankd.pipeline.booking.records import FinishedRecord, MovementRecord, TankMovementRecord


def movement_record(it: Movement) -> MovementRecord:
    return MovementRecord(
        parcel=it.parcel, grade=it.grade, legs={name: _tank_record(part) for name, part in it.tanks.items()},
        operation=it.operation, by_hand=it.by_hand, is_adopted=it.is_adopted,
        tops_off=finished_record(it.tops_off) if it.tops_off else None, peak=it.turning_point, candidate=it.candidate,
        rested_s=it.rested_s, lull=it.pause, missed_after=it.missed_after,
    )  # fmt: skip


def recalled_movement(it: MovementRecord) -> Movement:
    movement = Movement(
        parcel=it.parcel, grade=it.grade, tanks={name: _recalled_tank(part) for name, part in it.legs.items()},
        operation=it.operation, by_hand=it.by_hand, is_adopted=it.is_adopted,
        tops_off=recalled_finished(it.tops_off) if it.tops_off else None, turning_point=it.peak,
        candidate=it.candidate, rested_s=it.rested_s, pause=it.lull, missed_after=it.missed_after,
    )  # fmt: skip
    movement.keep_only(it.legs)  # version 0.2.0 saved the gauges of tanks that it had withdrawn
    return movement


def finished_record(it: Finished) -> FinishedRecord:
    return FinishedRecord(parcel=it.parcel, grade=it.grade, operation=it.operation, m3=it.m3, at_s=it.at_s)


def recalled_finished(it: FinishedRecord) -> Finished:
    return Finished(parcel=it.parcel, grade=it.grade, operation=it.operation, m3=it.m3, at_s=it.at_s)


def _tank_record(it: TankMovement) -> TankMovementRecord:
    return TankMovementRecord(
        opening=it.opening, grade=it.grade, rises=it.rises, last=it.last, moved=it.moved, moved_s=it.moved_s,
        named=it.named, overrules_plan=it.overrules_plan, incoming=it.incoming, has_left=it.has_left, rest=it.rest,
    )  # fmt: skip


def _recalled_tank(it: TankMovementRecord) -> TankMovement:
    return TankMovement(
        opening=it.opening, grade=it.grade, rises=it.rises, last=it.last, moved=it.moved, moved_s=it.moved_s,
        named=it.named, overrules_plan=it.overrules_plan, incoming=it.incoming, has_left=it.has_left, rest=it.rest,
    )  # fmt: skip
