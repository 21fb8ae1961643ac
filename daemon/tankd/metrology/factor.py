"""The ship's correction factor K = shore / ship, by GOST R 8.822-2013. Numbers in brackets are its formulas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal

from tankd.metrology.statistics import grubbs_limit, student_95
from tankd.metrology.tank import STEEL_PER_C
from tankd.words import Message

Form = Literal["printed", "physical"]

FULL_PCT = 85.0  # clause 3.2
LAST_DIGIT = 0.0001  # of Kᵢ; so small a difference is rounding, and never a gross error
ENOUGH_LOADINGS = 10  # clause 8.3


@dataclass(frozen=True)
class Limits:
    """Limits of error of the instruments. The defaults are the most that tables 1 and 2 allow."""

    shore_volume_pct: float = 0.15
    shore_temperature_c: float = 3.0
    shore_pressure_pct: float = 0.6
    table_pct: float = 0.3
    level_mm: float = 3.0
    ship_temperature_c: float = 0.2

    def excesses(self) -> list[Message]:
        """Those that are worse than clause 5.9 allows."""
        allowed = vars(Limits())
        return [
            Message("limit-exceeded", key=name, value=value, most=allowed[name])
            for name, value in vars(self).items()
            if value > allowed[name]
        ]


@dataclass(frozen=True)
class Measurement:
    """The inputs of formula 4. Both of the ship's volumes are table volumes."""

    ship_m3: float
    residue_m3: float
    ship_temperature_c: float
    shore_temperature_c: float
    shore_pressure_mpa: float
    beta_per_c: float
    gamma_per_mpa: float
    level_mm: float | None = None
    shell_per_c: float = 3 * STEEL_PER_C
    shell_reference_c: float = 20.0

    @property
    def shell_factor(self) -> float:
        return 1 + self.shell_per_c * (self.ship_temperature_c - self.shell_reference_c)

    def oil_factor(self, form: Form) -> float:
        """The printed bracket expands oil that is cooled or compressed; the physical one shrinks it."""
        warming = self.beta_per_c * (self.shore_temperature_c - self.ship_temperature_c)
        compression = self.gamma_per_mpa * self.shore_pressure_mpa
        return 1 - warming + compression if form == "printed" else 1 + warming - compression

    def reduced_m3(self, form: Form) -> float:
        """Vc (4): the ship's figure at the shore meter's temperature and pressure."""
        return (self.ship_m3 - self.residue_m3) * self.shell_factor * self.oil_factor(form)


@dataclass(frozen=True)
class Budget:
    sources: dict[str, float]
    """Each term of Q, before squaring, as a fraction."""
    theta: float
    s_theta: float


@dataclass(frozen=True)
class Series:
    k: float
    n: int
    s: float | None
    outliers: dict[int, tuple[float, float]]
    """Place in the series: the y of (15), and the limit that it passed."""


def round_half_up(value: float | Decimal, decimals: int) -> Decimal:
    return Decimal(str(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)


def loading_factor(shore_m3: float, reduced_m3: float) -> float:
    """Kᵢ (3), to four decimals (6.1.2)."""
    return float(round_half_up(Decimal(str(shore_m3)) / Decimal(str(reduced_m3)), 4))


def tape_error_mm(level_mm: float) -> float:
    """A class 2 tape by GOST 7502 (7.3)."""
    return 0.3 + 0.15 * max(level_mm / 1000 - 1, 0.0)


def budget(measured: Measurement, level_mm: float, limits: Limits, form: Form) -> Budget:
    """The systematic error of one loading, (5) to (12)."""
    sensitivity = measured.ship_m3 / measured.reduced_m3(form)
    residue_share = measured.residue_m3 / measured.ship_m3
    sources = {
        "shore_volume": limits.shore_volume_pct / 100,
        "table": sensitivity * math.hypot(1, residue_share) * limits.table_pct / 100,
        "level": sensitivity * limits.level_mm / level_mm,
        "ship_temperature": measured.beta_per_c * limits.ship_temperature_c,
        "shore_temperature": measured.beta_per_c * limits.shore_temperature_c,
        "shore_pressure": measured.gamma_per_mpa * measured.shore_pressure_mpa * limits.shore_pressure_pct / 100,
    }
    root_q = math.hypot(*sources.values())
    return Budget(sources, 1.1 * root_q, root_q / math.sqrt(3))


def series(factors: Sequence[float]) -> Series:
    """The mean (2) and its deviation (16), after dropping gross errors one at a time, (14) and (15)."""
    kept = dict(enumerate(factors))
    outliers: dict[int, tuple[float, float]] = {}
    while True:
        n = len(kept)
        mean = math.fsum(kept.values()) / n
        if n == 1:
            return Series(mean, n, None, outliers)
        spread = math.sqrt(math.fsum((k - mean) ** 2 for k in kept.values()) / (n - 1))
        worst = max(kept, key=lambda place: abs(kept[place] - mean))
        y = abs(kept[worst] - mean) / spread if spread > 1e-12 else 0.0
        if n < 3 or y <= grubbs_limit(n) or abs(kept[worst] - mean) <= LAST_DIGIT:
            return Series(mean, n, spread / math.sqrt(n), outliers)
        outliers[worst] = (y, grubbs_limit(n))
        del kept[worst]


def error_pct(s: float, n: int, systematic: Budget) -> float:
    """The 95 % bounds of K, (17) and (18)."""
    combined = math.hypot(s, systematic.s_theta)
    return 100 * (student_95(n - 1) * s + systematic.theta) / (s + systematic.s_theta) * combined
