// Hands on sliders, for classroom.py, which writes the plan to the input and reads the output.
// Each has the page's own feed.js, or else the rules of release 2ce41e1's drag.js. Nothing is painted.
import { readFileSync } from "node:fs";
import { Agent, get, request } from "node:http";
import { Feed } from "../assets/feed.js";
import { isSame, unpacked } from "../assets/shelf.js";

const VERDICT_MS = 300;
const plan = JSON.parse(readFileSync(0, "utf8"));
const MOVE_MS = 1000 / plan.moves;
const totals = { ticks: 0, drawn: 0, fetched: 0, failures: 0, waits: [] };
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
let isOver = false;

function post(agent, body, signal) {
  const settings = { host: "127.0.0.1", port: plan.port, path: "/_drag", method: "POST", agent, signal };
  return new Promise((resolve, reject) => {
    const sent = request({ ...settings, headers: { "Content-Type": "application/json" } }, (reply) => {
      const parts = [];
      reply.on("data", (part) => parts.push(part)).on("error", reject);
      reply.on("end", () => {
        const bytes = new Uint8Array(Buffer.concat(parts)).buffer;
        if (reply.statusCode !== 200 || parts[0].includes('"problem":')) totals.failures++;
        resolve({ arrayBuffer: async () => bytes });
      });
    });
    sent.on("error", (error) => {
      totals.failures += !signal?.aborted;
      reject(error);
    });
    sent.end(body);
  });
}

/** One request for each frame, with up to three under way while the server is free. */
function asReleased(host, name) {
  let [held, flights, mostFlights, turns, shownTurn] = [null, 0, 1, 0, 0];
  async function ask(more) {
    const body = JSON.stringify({ ...host.state(), name, position: held.position, ...more });
    return unpacked(await (await host.post(body, {})).arrayBuffer());
  }
  async function fetchFrame() {
    if (isOver || held.isAsked || flights >= mostFlights) return;
    const [asked, turn, { extents }] = [Object.assign(held, { isAsked: true }), ++turns, host.state()];
    flights++;
    const frame = await ask({}).catch(() => undefined);
    flights--;
    mostFlights = frame?.server_is_free ? 3 : 1;
    if (extents !== host.state().extents) asked.isAsked = false;
    else if (frame?.figures && turn > shownTurn) {
      shownTurn = turn;
      host.show(frame, isSame(frame.extents, extents) ? extents : frame.extents, asked.position);
    }
    fetchFrame();
  }
  async function fetchVerdicts() {
    while (await sleep(VERDICT_MS).then(() => !isOver)) {
      const reply = await ask({ wants_verdict: true }).catch(() => undefined);
      if (reply?.texts) host.judge(reply);
    }
  }
  return (position) => {
    if (!held) fetchVerdicts();
    held = { position };
    fetchFrame();
  };
}

function asToday(host, name, positions, position) {
  const feed = new Feed(host);
  feed.aimAt({ name, positions, position });
  return (next) => feed.moveTo(next);
}

async function drag({ state, name, positions, path, delay }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 6 });
  const seen = new Set();
  let [moves, onScreen] = [[], path[0]];
  const host = {
    state: () => state,
    mayAsk: () => !isOver,
    mayShow: () => !isOver,
    latency: () => latency,
    post: (body, { signal }) => post(agent, body, signal),
    judge({ verdict }) {
      state = { ...state, verdict };
    },
    show(_content, extents, position) {
      state = { ...state, extents };
      if (isOver || position === onScreen) return;
      const answered = moves.findLastIndex((move) => move.position === position) + 1;
      if (!answered) return; // only what the hand has reached counts
      totals.waits.push(...moves.slice(0, answered).map(({ time }) => performance.now() - time));
      [moves, onScreen] = [moves.slice(answered), position];
      totals.drawn++;
      totals.fetched += !seen.has(position);
      seen.add(position);
    },
  };
  await sleep(delay);
  const moveTo = plan.is_released ? asReleased(host, name) : asToday(host, name, positions, path[0]);
  const begin = performance.now();
  for (let last = path[0]; !isOver; await sleep(1 + MOVE_MS - ((performance.now() - begin) % MOVE_MS))) {
    totals.ticks++;
    const position = path[Math.round((performance.now() - begin) / MOVE_MS)] ?? last;
    if (position === last) continue;
    last = position;
    moves = position === onScreen ? [] : [...moves, { position, time: performance.now() }];
    moveTo(position);
  }
  totals.waits.push(...moves.map(({ time }) => performance.now() - time));
}

const asked = performance.now();
await new Promise((done) => get(`http://127.0.0.1:${plan.port}/health`, (reply) => reply.resume().on("end", done)));
const latency = performance.now() - asked; // the users open the page before anybody drags
const drags = plan.users.map(drag);
await sleep(1000 * plan.seconds);
isOver = true;
await Promise.all(drags);
process.stdout.write(JSON.stringify(totals), () => process.exit());
