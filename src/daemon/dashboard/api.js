// Talking to the daemon.

import { capital } from "./dom.js";
import { token } from "./session.js";

// The daemon says something every 4 s.
const SILENCE_MS = 10000;
const RETRY_MS = 1500;
export const TRANSFER_MS = 120000;
// A browser opens only six connections to one address, and each tab's stream holds one. An order
// that has waited this long has all tabs let go of theirs for a moment.
const CROWDED_MS = 700;
const TABS = "quietzone-streams";
const allTabs = new BroadcastChannel(TABS);

export class Refused extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @type {(error: unknown) => string} */
export function explain(error) {
  return error instanceof Refused ? `${capital(error.message)}.` : "The daemon did not answer.";
}

/** @type {(path: string, options: RequestInit) => Promise<Response>} */
async function request(path, options) {
  const headers = new Headers({ "Content-Type": "application/json", ...options.headers });
  if (token() !== null) headers.set("Authorization", `Bearer ${token()}`);
  const response = await fetch(path, { ...options, headers });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refused(response.status, body.error ?? `the answer was ${response.status}`);
}

/** @type {(path: string) => Promise<any>} */
export async function get(path) {
  return (await request(`api/${path}`, { signal: AbortSignal.timeout(SILENCE_MS) })).json();
}

/** @type {(id: number, name: string) => Promise<string>} */
export async function runFile(id, name) {
  return (await request(`runs/${id}/${name}`, { signal: AbortSignal.timeout(TRANSFER_MS) })).text();
}

/** @type {(path: string, content?: object, patienceMs?: number, headers?: Record<string, string>) => Promise<any>} */
export async function post(path, content, patienceMs = SILENCE_MS, headers = {}) {
  const signal = AbortSignal.timeout(patienceMs);
  const crowded = setTimeout(() => allTabs.postMessage("make way"), CROWDED_MS);
  try {
    return await (await request(`api/${path}`, { method: "POST", body: JSON.stringify(content), signal, headers })).json();
  } finally {
    clearTimeout(crowded);
  }
}

// Follows the event stream until the daemon asks for a token. EventSource could not send one,
// and does not notice a connection that has gone silent.
/** @type {(onEvent: (event: StreamEvent) => void, onLost: (why?: string) => void) => Promise<void>} */
export async function follow(onEvent, onLost) {
  // A channel does not hear itself, so this is a second one.
  const orders = new BroadcastChannel(TABS);
  for (;;) {
    const silence = new AbortController();
    orders.onmessage = () => silence.abort(TABS);
    let timer = 0;
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(() => silence.abort(), SILENCE_MS);
    };
    try {
      heard();
      const response = await request("api/stream?events=status,queue,events,cuts,cut", { signal: silence.signal });
      if (!response.body) throw new Error("no stream");
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      let rest = "";
      for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
        heard();
        const frames = (rest + chunk.value).split("\n\n");
        rest = frames.pop() ?? "";
        for (const frame of frames) {
          const [name, data] = frame.split("\n").map((line) => line.replace(/^\w+: /, ""));
          onEvent(/** @type {StreamEvent} */ ({ name, data: JSON.parse(data) }));
        }
      }
      onLost();
    } catch (error) {
      const refused = error instanceof Refused ? error : undefined;
      if (refused?.status === 401) return orders.close();
      if (silence.signal.reason !== TABS) onLost(refused?.message);
    } finally {
      clearTimeout(timer);
      silence.abort();
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** @type {(file: File) => Promise<string>} */
export function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",")[1] ?? "");
    reader.onerror = () => reject(new Refused(0, `cannot read ${file.name}. Choose it again`));
    reader.readAsDataURL(file);
  });
}
