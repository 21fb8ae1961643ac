// The daemon's answers, as far as the page reads them. tests/web/test_scripts.py holds real answers to these types.

/** What is unknown is null. */
export type Figure = number | null;
export type Quality = "good" | "degraded" | "stale" | "bad";
export type Priority = "alarm" | "warning" | "caution";
export type Operation = "loading" | "discharge";
export type Form = "printed" | "physical";
export type At = "opening" | "closing";
export type LevelKey = "ullage_mm" | "level_mm";

// /api/vessel

export interface Vessel {
  id: string;
  name: string;
  version: string;
  config: string;
  lbp_m: number;
  base_temperature_c: number;
  utc_offset_h: number;
  needs_password: boolean;
  tanks: Tank[];
  buses: Bus[];
}

export interface Tank {
  name: string;
  place: { station: number; side: "port" | "centre" | "starboard" } | null;
  role: "cargo" | "slop" | "ballast" | "service";
  capacity_m3: number;
  shows: LevelKey;
  stop_pct: number;
  high_pct: number;
  high_high_pct: number;
  instruments: {
    role: "level" | "fallback" | "water" | "temperature" | "pressure";
    channel: string;
    height_mm: Figure;
  }[];
}

export interface Bus {
  name: string;
  protocol: string;
  port: string;
  devices: Device[];
}

export interface Device {
  name: string;
  address: number | null;
  profile: string | null;
}

// /api/events

export interface LiveEvent {
  time: string;
  topics: Topics;
}

export interface Topics {
  totals?: Totals;
  factor?: Factor;
  alarms?: { alarms: Alarm[] };
  health?: Health;
  [tank: `tanks/${string}`]: TankState | undefined;
  [device: `devices/${string}`]: DeviceState | undefined;
}

interface Judged {
  quality: Quality;
  reasons: string[];
  reason_codes: string[];
}

interface Sums {
  table_volume_m3: Figure;
  observed_volume_m3: Figure;
  standard_volume_m3: Figure;
  mass_t: Figure;
  mass_in_air_t: Figure;
  uncertainty_m3: Figure;
  mass_uncertainty_t: Figure;
}

export interface Gauging extends Judged, Sums {
  level_mm: Figure;
  ullage_mm: Figure;
  temperature_c: Figure;
  pressure_kpa: Figure;
  water_volume_m3: Figure;
  fill_pct: Figure;
  cargo: string | null;
}

export interface TankState extends Gauging {
  time: string;
  rate_m3_h: Figure;
  time_to_stop_s: Figure;
  last_known: { time: string; fill_pct: Figure } | null;
  mass_assumed: boolean;
  stop_pct: Figure;
  gauges: LearntGauge[];
}

export interface LearntGauge {
  channel: string;
  renews_s: Figure;
  noise_mm: Figure;
  damping_s: number;
}

export interface Reading {
  time: string | null;
  value: Figure;
  unit: string;
  quality: Quality;
  fault: string | null;
}

export interface DeviceState extends Judged {
  time: string;
  polls: number;
  errors: number;
  latency_ms: Figure;
  readings: Record<string, Reading>;
}

export interface Totals extends Judged, Sums {
  complete: boolean;
  missing: string[];
  partial: (Sums & { lacks: { standard_volume_m3?: string[]; rate_m3_h?: string[] } }) | null;
  rate_m3_h: Figure;
  fill_pct: Figure;
  trim_m: Figure;
  heel_deg: Figure;
  k: Figure;
  k_standard: Figure;
  k_provisional: boolean;
  corrected_volume_m3: Figure;
  corrected_standard_volume_m3: Figure;
  corrected_mass_t: Figure;
  operation: OperationState | null;
  operations: OperationState[];
  countdowns: Countdown[];
  unbooked_m3: number;
  cargoes: Record<string, CargoSums>;
  mass_assumed: boolean;
  prompts: string[];
}

export interface CargoSums extends Sums {
  tanks: string[];
  mass_assumed: boolean;
}

export interface OperationState {
  loading: number | null;
  operation: Operation;
  since: string;
  cargo: string | null;
  moved_m3: Figure;
  moved_t: Figure;
}

export interface Countdown {
  cargo: string;
  unit: string;
  target: Figure;
  loaded: Figure;
  remaining: Figure;
  rate_per_h: Figure;
  time_to_finish_s: Figure;
  next_tank: string | null;
  time_to_stop_s: Figure;
}

export interface FormSummary {
  form: Form;
  k: Figure;
  n: number;
  provisional: boolean;
  s: Figure;
  error_pct: Figure;
  budget: { sources: Record<string, number>; theta: number } | null;
  notes: string[];
}

export interface Factor extends FormSummary {
  forms: Record<Form, FormSummary>;
  vef: Record<Operation, { vef: Figure; note: string | null }>;
  last_loading: LastLoading | null;
  k_standard: Figure;
  standard: { n: number; provisional: boolean; notes: string[] };
}

export interface LastLoading {
  loading: number;
  operation: Operation;
  shore_m3: Figure;
  k: Figure;
  k_standard: Figure;
}

export interface Alarm {
  id: string;
  kind: string;
  subject: string | null;
  message: string;
  since: string;
  active: boolean;
  acknowledged_by: string | null;
  priority: Priority;
  caused_by: string | null;
  shelved: { until: string; reason: string } | null;
}

export interface Health {
  version: string;
  config: string;
  uptime_s: number;
  resident_bytes: Figure;
  seq: number;
  unlogged: number;
  brokers: Record<string, BrokerHealth>;
}

export interface BrokerHealth {
  connected: boolean;
  backlog: number;
  error: string | null;
}

// /api/tanks/TANK and its trend

export interface Calculation extends TankState {
  steps: string[];
}

export type TrendKey = LevelKey | "observed_volume_m3" | "rate_m3_h" | "temperature_c" | "pressure_kpa" | "trim_m";
export type TrendRun = { time: string[]; quality: Quality[] } & Record<TrendKey, Figure[]>;

export interface Trend {
  from: string;
  to: string;
  runs: TrendRun[];
}

// /api/alarms/history

export interface AlarmChange {
  time: string;
  change: string;
  who: string | null;
  alarm: Alarm;
}

export interface AlarmHistory {
  changes: AlarmChange[];
}

// /api/cargo

export interface Density {
  density_kg_m3: number;
  density_at_c: number;
}

export interface Cargo extends Density {
  name: string;
}

export interface Final {
  fill_pct: number;
  level_mm: Figure;
  ullage_mm: Figure;
  is_stop: boolean;
}

export interface Plan extends Density {
  cargo: string;
  tanks: string[];
  entry: number;
  loadings: number[];
  target_t: Figure;
  target_m3: Figure;
  loaded_t: Figure;
  loaded_m3: Figure;
  loading_c: Figure;
  hottest_c: Figure;
  notice_s: number;
  stops_pct: Partial<Record<string, number>>;
  finals: Partial<Record<string, Final>>;
  warnings: string[];
}

export interface Cargoes {
  tanks: Record<string, Cargo | null>;
  known: Cargo[];
  plans: Plan[];
}

// /api/loadings

export type Bill = "shore_t" | "shore_in_air_t" | "shore_standard_m3" | "shore_bbl";
type Metered = "shore_m3" | "shore_temperature_c" | "shore_pressure_mpa";
export type ShoreNumber = Bill | Metered | "shore_base_c" | "sediment_pct" | "density_kg_m3" | "density_at_c";

export interface Row extends Record<ShoreNumber, Figure> {
  loading: number;
  state: "open" | "finished" | "imported" | "void" | "merged";
  operation: Operation;
  date: string | null;
  port: string | null;
  cargo: string | null;
  vessel: string | null;
  tanks: string[] | null;
  ship_m3: Figure;
  residue_m3: Figure;
  ship_temperature_c: Figure;
  ship_standard_m3: Figure;
  ship_mass_t: Figure;
  mass_assumed: boolean;
  fill_pct: Figure;
  form: Form;
  forms: Record<Form, { k: Figure }>;
  reduced_ship_m3: Figure;
  k: Figure;
  k_standard: Figure;
  outlier: boolean;
  counts: boolean;
  counts_standard: boolean;
  excluded: string | null;
  excluded_standard: string | null;
  corrected_m3: Figure;
  corrected_mass_t: Figure;
  notes: string[];
}

export interface Transfer {
  time: string;
  tanks: Record<string, Figure>;
  transferred_m3: Figure;
  unexplained_m3: Figure;
}

export interface Journal extends Factor {
  loadings: Row[];
  transfers?: Transfer[];
  has_earlier?: boolean;
}

// /api/loadings/NUMBER

export interface TankGauging {
  result: Gauging;
  doubt: string | null;
  dips_mm: number[];
}

export interface ShipGauging {
  time: string;
  tanks: Record<string, TankGauging>;
}

export interface Change {
  name: string;
  tank: string | null;
  old: string | number | null;
  new: string | number | null;
}

export interface Entry {
  entry: number;
  time: string;
  action: string;
  loading: number | null;
  who: string;
  reason: string | null;
  shore?: Record<string, string | number | null>;
  at?: At;
  gauge?: ShipGauging;
  later?: number;
  undone?: number;
  cargo?: Cargo;
  questioned?: string[];
  changes: Change[];
  is_withdrawn: boolean;
  can_withdraw: boolean;
}

export interface Loading extends Row, Record<At, ShipGauging | null> {
  quantities: { mass_in_air_t: Figure; transferred_m3: Figure };
  comparison: {
    difference_m3: number;
    difference_pct: number;
    vef: Figure;
    with_vef_difference_m3: Figure;
    with_vef_difference_pct: Figure;
  } | null;
  transit: {
    difference_m3: number;
    difference_pct: number;
    outturn_difference_m3: Figure;
    outturn_difference_pct: Figure;
  } | null;
  entries: Entry[];
  pauses: { began: string; ended: string }[];
  entered: Record<string, string | number>;
}
