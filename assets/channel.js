// Talks to a Dash callback with one request in flight. Dash drops a reply once a newer request
// has gone out, so without this gate a slow link would draw nothing until the drag ended.
//
// A request that takes long is not sent again while the server is alive, which would double the
// load when it is highest. One that is given up is aborted, and the server then stops its work.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const LOOK_MS = 1000; // between looks at a request that is still out
  const QUIET_MS = 4000; // without a sign of life, before the server is asked for one
  const HEALTH_MS = 8000; // for it to give one
  const LOST_MS = 300000; // far past the server's own limits: the connection must be dead
  const LONGEST_RETRY_MS = 2000;
  const WORKING = "The server is still working on this…";
  const TOO_LARGE = "This is too large to send.";
  const channels = [];

  // Dash tells a page nothing about a request that fails, so watch its requests directly.
  const send = window.fetch.bind(window);
  window.fetch = (address, options) => {
    const isCallback = `${address}`.includes("_dash-update-component");
    const channel = isCallback && channels.find(({ name }) => options.body.includes(`"output":"${name}-reply`));
    return channel?.flight ? channel.carry(address, options) : send(address, options);
  };

  async function serverIsAlive() {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), HEALTH_MS);
    const response = await send("health", { cache: "no-store", signal: controller.signal }).catch(() => null);
    clearTimeout(timer);
    return Boolean(response?.ok);
  }

  function showWorking(isWorking) {
    if (isWorking) ecoepi.markup.fillSlots({ banner: [WORKING] });
    else if (document.getElementById("banner").textContent === WORKING) ecoepi.markup.fillSlots({ banner: [] });
  }

  // The answer for another position of a slider is still worth drawing; that for another model is not.
  function isForThisModel(request) {
    const next = this.nextRequest();
    if (!next || next === request) return true;
    const { identity } = ecoepi.scene;
    return Boolean(next.scene && request.scene) && identity(next.scene) === identity(request.scene);
  }

  ecoepi.Channel = class {
    // nextRequest() gives the request to send now, or null. onReply(reply, request) uses the answer.
    constructor(name, { nextRequest, onReply, onSilence = () => {}, onWait = showWorking, isWanted = isForThisModel }) {
      Object.assign(this, { name, nextRequest, onReply, onSilence, onWait, isWanted });
      Object.assign(this, { tickets: 0, failures: 0, flight: null });
      channels.push(this);
    }

    pump() {
      const request = this.flight ? null : this.nextRequest();
      if (!request) return;
      const [ticket, now] = [++this.tickets, performance.now()];
      this.flight = { ticket, request, sent: now, heard: now, isOpen: false, controller: new AbortController() };
      this.after(LOOK_MS, () => this.look());
      window.dash_clientside.set_props(`${this.name}-request`, { data: { ...request, ticket } });
    }

    after(delay, action) {
      clearTimeout(this.timer);
      this.timer = setTimeout(action, delay);
    }

    async look() {
      const flight = this.flight;
      if (!this.isWanted(flight.request)) return this.giveUp();
      if (performance.now() - flight.heard > QUIET_MS) {
        const mayStillCome = flight.isOpen && performance.now() - flight.sent < LOST_MS;
        const isAlive = mayStillCome && (await serverIsAlive());
        if (flight !== this.flight || flight.hasFailed) return;
        if (!isAlive) return this.fail();
        flight.heard = performance.now();
        this.onWait((this.isWaiting = true));
      }
      this.after(LOOK_MS, () => this.look());
    }

    async carry(address, options) {
      const flight = this.flight;
      const { signal } = flight.controller;
      flight.isOpen = true;
      try {
        const response = await send(address, { ...options, signal });
        const body = await response.arrayBuffer(); // an abort must not reach Dash while it reads
        if (response.ok) return new Response(body.byteLength ? body : null, response);
        if (flight !== this.flight) return new Response(null, { status: 204 });
        if (response.status === 413) this.receive({ ticket: flight.ticket, problem: "This scene is too large to send." });
        else this.fail();
      } catch {
        if (flight === this.flight) this.fail();
      } finally {
        Object.assign(flight, { isOpen: false, heard: performance.now() });
      }
      return new Response(null, { status: 204 }); // to Dash, nothing to update
    }

    fail() {
      this.onSilence();
      this.retrySoon();
    }

    retrySoon() {
      this.flight.hasFailed = true;
      this.after(Math.min(100 * 2 ** this.failures++, LONGEST_RETRY_MS), () => this.giveUp());
    }

    giveUp() {
      this.land().controller.abort();
      this.pump();
    }

    land() {
      const flight = this.flight;
      clearTimeout(this.timer);
      if (this.isWaiting) this.onWait((this.isWaiting = false));
      this.flight = null;
      return flight;
    }

    receive(reply) {
      if (!this.flight || reply?.ticket !== this.flight.ticket) return;
      if (reply.retry) {
        this.onWait((this.isWaiting = true));
        this.failures = Math.max(this.failures, 4); // a crowded server needs seconds, not moments
        return this.retrySoon();
      }
      this.failures = 0;
      try {
        this.onReply(reply, this.land().request);
      } finally {
        this.pump();
      }
    }
  };

  // A one-off request. Resolves to the reply, or to one that holds only a problem.
  ecoepi.ask = (name, body) =>
    send(`api/${name}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })
      .then((response) => {
        const isFromTheApp = response.headers.get("Content-Type") === "application/json";
        return response.status === 413 && !isFromTheApp ? { problem: TOO_LARGE } : response.json();
      })
      .catch(() => ({ problem: "The server cannot be reached. Nothing is lost: try again in a moment." }));
})();
