// The parts of the API that the dashboard reads. This file is for the type checker, and is not served.

interface Prompt {
  id: string;
  antenna: "reference" | "aut" | null;
  answer: string;
  replies?: [string, string][];
  wants_angle: boolean;
}

interface SheetItem {
  name: string;
  shown: string;
  finding: "fine" | "mend" | "unmeasured";
  note: string;
}

interface Sheet {
  date: string;
  frequency_hz: number;
  simulated: boolean;
  headline: string;
  achieves: string;
  items: SheetItem[];
}

interface Status {
  state: "idle" | "scheduled" | "aiming" | "running" | "operator" | "stopping" | "paused";
  headline: string;
  detail: string;
  campaign: number | null;
  prompt: Prompt | null;
  start: string | null;
  progress: Progress | null;
  instruments: Instrument[];
  unconfirmed: string[];
  aim: Aim | null;
  aim_fault: string | null;
  commissioning: boolean;
  commissioning_fault: string | null;
  sheet: Sheet | null;
  zero: Record<string, number>;
  axes: string[];
  devices: "never" | "optional" | "always" | "controlled";
  level_unit: string;
  simulated: boolean;
  version: string;
}

interface Progress {
  done: number;
  total: number;
  seconds_left: number | null;
  by_hand: boolean;
  finish: string | null;
}

interface Instrument {
  role: string;
  health: "ok" | "fault" | "unknown";
  detail: string | null;
  at: string | null;
}

interface Aim {
  frequency_hz: number;
  device: boolean;
  rf: "on" | "off" | "unknown" | "unswitched";
  level_dbm: number | null;
  highest_dbm: number | null;
  busy: string | null;
  jogging: boolean;
  outcome: { ok: boolean; message: string } | null;
  axes: AimedAxis[];
  trace: { axis: string; points: Point[] } | null;
}

interface AimedAxis {
  name: string;
  unit: string;
  position: number | null;
  limits: number[];
  zero: number | null;
  placed: boolean;
  homes: boolean;
}

interface Unit {
  serial: string;
  operator: string;
  notes: string;
}

interface Campaign {
  id: number;
  name: string;
  state: "queued" | "running" | "paused" | "finished" | "aborted" | "failed";
  start: string | null;
  started: string | null;
  ended: string | null;
  mounted: boolean;
  reference_run: number | null;
  message: string | null;
  verdict: string | null;
  report: boolean;
  unit?: Unit;
  limits?: "pass" | "fail" | "too-close";
  result_written?: string;
}

interface Accepted extends Campaign {
  warnings: string[];
}

/** As much of a campaign as a list to choose from shows. */
interface Choice {
  id: number;
  name: string;
  unit?: { serial: string };
  ended?: string | null;
}

interface Queue {
  waiting: Campaign[];
  last: Campaign | null;
  failed: Campaign[];
  revision: string;
  choices: Record<"like" | "reference" | "golden", Choice[]>;
}

type Answer = "pass" | "fail" | "too-close";

/** One row of a report's figures. */
interface Shown {
  key: string | null;
  name: string;
  text: string;
  remark: string;
  result: Answer | null;
}

interface Figures {
  frequency_hz: number;
  absolute: boolean | null;
  peak_gain_db: number | null;
  peak_eirp_dbm: number | null;
  state?: string;
  peak_angle_deg: number | null;
  hpbw_deg: number | null;
  sphere?: object;
  data_sheet?: Shown[];
}

interface Listed extends Campaign {
  figures: Figures | null;
  frequencies: number;
}

interface Summary {
  frequencies: Figures[];
  featured_hz?: number;
  /** A calibration has these in place of `frequencies`. */
  antennas?: Calibrated[];
  reasons: { verdict: string; message: string; text?: string }[];
  limits?: Partial<Record<"checks" | "worst", { result: Answer; text: string }[]>> | null;
}

interface Calibrated {
  name: string;
  file: string;
  frequencies: { frequency_hz: number; gain_dbi: number; uncertainty_db: number | null }[];
}

interface LogLine {
  at: string;
  level: string;
  message: string;
}

type Point = [at: number, level: number];

type Stretch = [from: number, to: number];

/** A line of the campaign file that the form stands for. A table's heading has no value. */
type Line = [key: string, field: string, value: string];

interface Cut {
  antenna: "reference" | "aut";
  frequency_hz: number;
  position_mm: number;
  roll_deg: number | null;
  polarisation_deg: number | null;
  angle_deg: number;
  points: Point[];
  sweep?: Point[];
}

/** The gain, and the low and the high edge of its interval. */
interface Pattern {
  curves: Point[][];
  relative: boolean;
  eirp: boolean;
}

interface Curve {
  points: Point[];
  /** Its classes, which give it its colour. */
  kind: string;
  interval?: Point[][];
  marker?: Point;
}

interface Overlaid {
  campaign: Campaign;
  patterns: Map<number, Pattern>;
  figures: Figures[];
  /** Why it could not be loaded. */
  trouble?: string;
}

type StreamEvent =
  | { name: "status"; data: Status }
  | { name: "queue"; data: Queue }
  | { name: "events"; data: LogLine[] }
  | { name: "cuts"; data: Cut[] }
  | { name: "cut"; data: Cut | null }
  | { name: "ping"; data: null };

/** What may go into an element. Anything false is left out. */
type Child = Node | string | false | null | undefined;
