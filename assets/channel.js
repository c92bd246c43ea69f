// Keeps one request to a callback in flight. Dash drops a reply once a newer request has gone out,
// so on a slow link nothing would be drawn until the hand stopped. Nor does it retry one that fails.
import { setProps } from "./tools.js";

const LOOK_MS = 500;
const PATIENT_MS = 1000; // before a request that is no longer wanted is given up
const QUIET_MS = 4000; // without a sign of life, before the server is asked for one
const HEALTH_MS = 8000; // for it to give one
const LOST_MS = 300000; // far past the server's own limits: the connection must be dead
const CROWDED_MS = 1600;
/** @type {Record<string, Channel>} */
const channels = {};

export class Channel {
  tickets = 0;
  /** @type {Json | null} */
  flight = null;
  controller = new AbortController();

  /** `next` gives the request to send now, if any. `onDelay` hears "working" or "silent".
   * @param {string} name
   * @param {{next(): Json | undefined, isWanted(request: Json): boolean, onDelay(why: string): void,
   *   onReply(reply: Json, request: Json): void, onLeft?(request: Json): void}} user */
  constructor(name, user) {
    this.name = name;
    this.user = user;
    channels[`${name}-request`] = this;
    setInterval(() => this.look(), LOOK_MS);
  }

  pump(request = this.flight ? undefined : this.user.next()) {
    if (!request) return;
    this.flight = { request, ticket: ++this.tickets, sent: performance.now(), heard: performance.now() };
    setProps(`${this.name}-request`, { data: { ...request, ticket: this.tickets } });
  }

  // A slow request is not sent again while the server is alive, which would double its load.
  async look() {
    const [flight, now] = [this.flight, performance.now()];
    if (!flight?.isOpen || flight.isAsking) return;
    if (now - flight.sent > PATIENT_MS && !this.user.isWanted(flight.request))
      return this.receive({ ...flight, isLeft: true });
    const open = window.store.getState().callbacks.watched.map((/** @type {Json} */ one) => one.callback.inputs[0].id);
    let isAlive = open.includes(`${this.name}-request`) && !flight.isCut && now - flight.sent < LOST_MS;
    if (isAlive && now - flight.heard < QUIET_MS) return;
    flight.isAsking = true;
    isAlive &&= await fetch("health", { cache: "no-store", signal: AbortSignal.timeout(HEALTH_MS) }).then(
      (r) => r.ok,
      () => false,
    );
    Object.assign(flight, { isAsking: false, heard: performance.now() });
    if (flight !== this.flight || !flight.isOpen) return;
    this.user.onDelay(isAlive ? "working" : "silent");
    if (!isAlive) this.pump(flight.request);
  }

  /** @param {Json} reply */
  receive(reply) {
    const { flight } = this;
    if (!flight || reply.ticket !== flight.ticket) return;
    if (reply.retry) {
      this.user.onDelay("working");
      return void setTimeout(() => this.pump(flight.request), CROWDED_MS);
    }
    this.flight = null;
    if (reply.isLeft) this.user.onLeft?.(flight.request);
    else this.user.onReply(reply, flight.request);
    this.pump();
  }
}

// For Dash's renderer. A request that another replaces is aborted, so the server stops its work.
export const hooks = {
  /** @param {Json} payload */
  request_pre({ inputs }) {
    const channel = channels[inputs[0].id];
    if (channel?.flight) {
      channel.controller.abort();
      channel.controller = new AbortController();
      channel.flight.isOpen = true;
    }
    window.store.getState().config.fetch.signal = channel?.controller.signal;
  },
  /** @param {Json} payload */
  request_post({ inputs }) {
    const flight = channels[inputs[0].id]?.flight;
    if (flight && flight.ticket === inputs[0].value.ticket) flight.isOpen = false;
  },
};

// Dash waits for ever if a reply breaks off half-way.
addEventListener("unhandledrejection", (event) => {
  if (event.reason?.name === "AbortError") return event.preventDefault();
  if (!/fetch|network|load failed|input stream/i.test(event.reason?.message)) return;
  for (const { flight } of Object.values(channels)) if (flight) flight.isCut = true;
});
