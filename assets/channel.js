// Talks to a Dash callback with one request in flight. Dash drops a reply once a newer request
// has gone out, so without this gate a slow link would draw nothing until the drag ended.
(() => {
  const ecoepi = (window.ecoepi ??= {});
  const SHORTEST_WAIT_MS = 4000;
  const LONGEST_WAIT_MS = 30000;

  ecoepi.Channel = class {
    // nextRequest() gives the request to send now, or null. onReply(reply, request) uses the answer.
    constructor(name, { nextRequest, onReply, onSilence = () => {} }) {
      Object.assign(this, { name, nextRequest, onReply, onSilence });
      this.tickets = 0;
      this.flight = null;
      this.wait = SHORTEST_WAIT_MS;
    }

    pump() {
      const request = this.flight ? null : this.nextRequest();
      if (!request) return;
      const ticket = ++this.tickets;
      const timer = setTimeout(() => this.giveUp(), this.wait);
      this.flight = { ticket, request, timer, sent: performance.now() };
      window.dash_clientside.set_props(`${this.name}-request`, { data: { ...request, ticket } });
    }

    // Dash reports no failed request, so silence is the sign of one.
    giveUp() {
      this.flight = null;
      this.wait = Math.min(2 * this.wait, LONGEST_WAIT_MS);
      this.onSilence();
      this.pump();
    }

    receive(reply) {
      const flight = this.flight;
      if (!flight || reply?.ticket !== flight.ticket) return;
      clearTimeout(flight.timer);
      this.flight = null;
      this.wait = Math.max(SHORTEST_WAIT_MS, 3 * (performance.now() - flight.sent));
      try {
        this.onReply(reply, flight.request);
      } finally {
        this.pump();
      }
    }
  };
})();
