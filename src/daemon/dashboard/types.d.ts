// The parts of the API that the dashboard reads. This file is for the type checker, and is not served.

interface Prompt {
  id: string;
  answer: string;
}

interface Status {
  state: "idle" | "scheduled" | "running" | "operator" | "stopping" | "paused";
  headline: string;
  detail: string;
  prompt: Prompt | null;
  progress: { done: number; total: number; seconds_left: number; finish: string | null } | null;
  instruments: Instrument[];
  simulated: boolean;
  version: string;
}

interface Instrument {
  role: string;
  health: "ok" | "fault" | "unknown";
  detail: string | null;
  at: string | null;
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
}

interface LogLine {
  at: string;
  level: string;
  message: string;
}

type Reading = [degrees: number, dbm: number];

interface Cut {
  antenna: "reference" | "aut";
  frequency_hz: number;
  position_mm: number;
  angle_deg: number;
  points: Reading[];
}

type StreamEvent =
  | { name: "status"; data: Status }
  | { name: "campaigns"; data: Campaign[] }
  | { name: "events"; data: LogLine[] }
  | { name: "cuts"; data: Cut[] }
  | { name: "cut"; data: Cut | null }
  | { name: "ping"; data: null };

interface CampaignActions {
  onAbort(campaign: Campaign): void;
  filesOf(id: number): Promise<string[]>;
}

/** What may go into an element. Anything false is left out. */
type Child = Node | string | false | null;
