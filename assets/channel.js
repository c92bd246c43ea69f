// Talks to a Dash callback with one request in flight. Dash drops a reply once a newer request
// has gone out, so without this gate a slow link would draw nothing until the drag ended.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const SHORTEST_WAIT_MS = 8000;
  const LONGEST_WAIT_MS = 60000;
  const LONGEST_RETRY_MS = 2000;
  const channels = [];

  // Dash tells a page nothing about a request that fails, so watch its requests directly.
  const send = window.fetch.bind(window);
  window.fetch = (address, options) => {
    const response = send(address, options);
    const isCallback = `${address}`.includes("_dash-update-component");
    const channel = isCallback && channels.find(({ name }) => options.body.includes(`"output":"${name}-reply`));
    if (channel) channel.watch(response);
    return response;
  };

  ecoepi.Channel = class {
    // nextRequest() gives the request to send now, or null. onReply(reply, request) uses the answer.
    constructor(name, { nextRequest, onReply, onSilence = () => {} }) {
      Object.assign(this, { name, nextRequest, onReply, onSilence });
      Object.assign(this, { tickets: 0, failures: 0, flight: null, wait: SHORTEST_WAIT_MS });
      channels.push(this);
    }

    pump() {
      const request = this.flight ? null : this.nextRequest();
      if (!request) return;
      const ticket = ++this.tickets;
      this.flight = { ticket, request, sent: performance.now() };
      this.retryAfter(this.wait, () => {
        this.wait = Math.min(2 * this.wait, LONGEST_WAIT_MS);
        this.onSilence();
      });
      window.dash_clientside.set_props(`${this.name}-request`, { data: { ...request, ticket } });
    }

    retryAfter(delay, first = () => {}) {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => {
        first();
        this.flight = null;
        this.pump();
      }, delay);
    }

    async watch(pending) {
      const flight = this.flight;
      const response = await pending.catch(() => null);
      if (response?.ok || !flight || flight !== this.flight) return;
      if (response?.status === 413) {
        this.receive({ ticket: flight.ticket, problem: "This scene is too large to send." });
      } else {
        this.onSilence();
        this.retryAfter(Math.min(100 * 2 ** this.failures++, LONGEST_RETRY_MS));
      }
    }

    receive(reply) {
      const flight = this.flight;
      if (!flight || reply?.ticket !== flight.ticket) return;
      clearTimeout(this.timer);
      Object.assign(this, { flight: null, failures: 0 });
      this.wait = Math.max(SHORTEST_WAIT_MS, 3 * (performance.now() - flight.sent));
      try {
        this.onReply(reply, flight.request);
      } finally {
        this.pump();
      }
    }
  };

  // A one-off request. Resolves to the reply, or to one that holds only a problem.
  ecoepi.ask = (name, body) =>
    send(`api/${name}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })
      .then((response) => response.json())
      .catch(() => ({ problem: "The server cannot be reached. Nothing is lost: try again in a moment." }));
})();
