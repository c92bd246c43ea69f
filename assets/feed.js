// Gets the frames of a drag: from the shelf if it can, else from the server, and ahead of the hand
// while the server has time to spare. A frame is shown only for a position that the hand has been at.
import { agrees, contentOf, extentsAfter, frameAt, isSame, opened, Shelf, suits, trackKey, unpacked } from "./shelf.js";

const VERDICT_MS = 300; // between sentences, which nobody reads faster
// A verdict costs as much as a frame. Where frames queue, it waits this many times as long as they do.
const [QUEUES_A_VERDICT, LONGEST_VERDICT_MS] = [6, 2000];
const PATIENT_MS = 15000;
// A browser opens six connections. These and the verdict fill them, but the page's callback calls batches off.
const [MOST_FLIGHTS, MOST_BATCHES] = [3, 2];
const QUICK_MS = 25; // of work on a frame; slower ones overlap only as far as the line leaves the server idle
const [REACH, REACH_AHEAD] = [40, 80]; // positions, to each side and in the direction of travel
const [SMALLEST_BATCH, LARGEST_BATCH] = [2, 24];
const WORTH_ASKING = 4; // frames
// A server as near as this answers a moving hand in time. Frames that are never shown would only
// take its time from other users, or from a browser on the same cores.
const NEAR_MS = 80;
const DOWNLOAD_MS = 150; // a batch that takes longer would be in the way on a thin line
const [SHORTEST_PAUSE_MS, LONGEST_PAUSE_MS] = [250, 4000]; // after a server had no time to spare
const LARGEST_SCENE = 2e5; // characters; to send a larger one ahead would fill the line
const LONGEST_TRAIL = 120;
const LOOK_MS = 100; // between looks ahead by a moving hand, while they find nothing missing

/** @typedef {import("./shelf.js").Frame} Frame */
/** @typedef {{name: string, positions: number[], position: number}} Aim */
/** @typedef {object} Host The page, or what stands in for it.
 * @property {() => {scene: Json, extents: Json, verdict: Json | null}} state
 * @property {() => boolean} mayAsk
 * @property {(name: string) => boolean} mayShow
 * @property {(content: () => Json, extents: Json, position: number) => void} show
 * @property {(reply: Json) => void} judge
 * @property {() => number} latency As the page's first requests found it.
 * @property {(body: string, settings: RequestInit) => Promise<Pick<Response, "arrayBuffer">>} post */

export class Feed {
  shelf = new Shelf();
  hand = Math.random(); // tells the server which requests are from one user
  /** @type {Aim | null} The slider that is held, or about to be. */
  aim = null;
  isHeld = false;
  /** @type {{position: number, time: number, asked?: unknown, frame?: Frame, extents?: Json}[]}
   * Where the hand has been, from the position that is on the screen to the newest. */
  trail = [];
  /** @type {Frame | undefined} */
  shown;
  /** @type {Map<AbortController, number[]>} */
  batches = new Map();
  /** @type {Map<number, unknown>} How each position last came ahead. If it was not kept, once is enough. */
  tried = new Map();
  /** @type {{scene?: Json, name?: string, key: string, track?: import("./shelf.js").Track}} */
  known = { key: "" };
  /** @type {Set<number>} A track has more positions than pixels, so a hand meets the same ones again. */
  visited = new Set();
  hasTurned = false;
  flights = 0;
  mostFlights = 1;
  batchSize = LARGEST_BATCH / 2;
  speed = 0; // positions in a millisecond, with its sign
  roundTrip = 0;
  queue = 0; // how long the last frame waited for its turn in a busy server
  latency = Number.POSITIVE_INFINITY; // of the line alone: the least of late, among quick replies
  nextLook = 0;
  pause = 0;
  isPaused = false;
  isJudging = false;

  /** @param {Host} host */
  constructor(host) {
    this.host = host;
  }

  /** Whether a further position would have to wait even to be asked for. */
  get isBehind() {
    return this.flights >= this.mostFlights && this.trail.at(-1)?.position !== this.shown?.position;
  }

  /** With null, nothing is wanted any more.
   * @param {Aim | null} aim */
  aimAt(aim) {
    if (aim?.name !== this.aim?.name) {
      this.pause = 0;
      this.callOff();
      this.restart();
      this.speed = 0;
      this.hasTurned = false;
      this.visited.clear();
      if (this.latency === Number.POSITIVE_INFINITY) this.latency = this.host.latency();
    }
    this.aim = aim;
    this.pump();
  }

  /** @param {number} position */
  moveTo(position) {
    const [{ aim }, last, time] = [this, this.trail.at(-1), performance.now()];
    if (!aim) return;
    if (position !== aim.position) {
      const steps = (position - aim.position) / (aim.positions[1] - aim.positions[0]);
      const speed = steps / Math.max(16, time - (last?.time ?? 0));
      this.hasTurned ||= speed * this.speed < 0;
      this.speed = speed * this.speed > 0 ? (speed + this.speed) / 2 : speed;
    }
    if (position !== last?.position) this.trail = [...this.trail.slice(-LONGEST_TRAIL), { position, time }];
    aim.position = position;
    this.visited.add(position);
    this.isHeld = true;
    this.pump(time > this.nextLook);
    this.fetchVerdicts();
  }

  letGo() {
    this.isHeld = false;
  }

  /** The page has been drawn by its callback, so frames that are under way are no news. */
  restart() {
    this.shown = undefined;
    this.trail = [];
  }

  /** A closed connection stops the server's work. */
  callOff() {
    for (const batch of this.batches.keys()) batch.abort();
  }

  pump(looksAhead = true) {
    if (!this.aim) return;
    this.draw(this.aim);
    if (!this.host.mayAsk()) return;
    this.fetchFrame(this.aim);
    if (looksAhead) this.fetchAhead(this.aim);
  }

  /** @param {Aim} aim */
  trackOf({ name }) {
    const [{ scene }, { known }] = [this.host.state(), this];
    if (known.track && scene === known.scene && name === known.name) return known.track;
    const key = trackKey(scene, name);
    if (key !== known.key) this.tried.clear();
    const track = this.shelf.track(key);
    this.known = { scene, name, key, track };
    return track;
  }

  /** Keeps what comes. Gives nothing if the server has no answer; the callback will say why.
   * @type {(aim: Aim, request: Json, controller?: AbortController) => Promise<Json | undefined>} */
  async ask(aim, request, controller = new AbortController()) {
    const [track, { key }, begin] = [this.trackOf(aim), this.known, performance.now()];
    const body = JSON.stringify({ ...this.host.state(), name: aim.name, hand: this.hand, ...request });
    const timer = setTimeout(() => controller.abort(), PATIENT_MS);
    try {
      const response = await this.host.post(body, {
        signal: controller.signal,
        priority: request.ahead ? "low" : "high",
      });
      const heard = performance.now();
      const reply = opened(await response.arrayBuffer());
      const inServer = 1000 * reply.seconds;
      if (inServer < NEAR_MS / 2) this.latency = Math.min(heard - begin - inServer, this.latency + 2);
      if (this.shelf.tracks.get(key) === track)
        for (const frame of reply.frames) this.shelf.put(request.wants_verdict ? track.verdicts : track.frames, frame);
      return { ...reply, wait: heard - begin, download: performance.now() - heard };
    } catch {
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Shows the newest position of the trail that has a frame.
   * @param {Aim} aim */
  draw(aim) {
    if (!this.trail.length || !this.host.mayShow(aim.name)) return;
    const [track, { extents, verdict }] = [this.trackOf(aim), this.host.state()];
    for (let k = this.trail.length - 1; k >= 0; k--) {
      const step = this.trail[k];
      // Its own reply may not have been kept, or may go by the verdict before this one.
      const own = step.frame && (isSame(step.extents, extents) || suits(step.frame, extents)) ? step.frame : undefined;
      const frame = frameAt(track, step.position, extents, verdict) ?? own;
      if (!frame) continue;
      this.trail = this.trail.slice(k);
      step.frame = undefined;
      if (frame === this.shown) return;
      this.shown = frame;
      return this.host.show(() => contentOf(frame, extents), extentsAfter(frame, extents), frame.position);
    }
  }

  /** A reply waits in the browser for longer than a free server works on it, so several may be under way.
   * @param {Aim} aim */
  async fetchFrame(aim) {
    const [step, { extents, verdict }] = [this.trail.at(-1), this.host.state()];
    if (!step || !this.isHeld || this.flights >= this.mostFlights) return;
    const [{ position }, asked] = [step, [extents, verdict]];
    const isShown = this.shown?.position === position && agrees(this.shown, verdict);
    if (isShown || isSame(step.asked, asked) || frameAt(this.trackOf(aim), position, extents, verdict)) return;
    step.asked = asked;
    this.flights++;
    const reply = await this.ask(aim, { position });
    this.flights--;
    const work = 1000 * reply?.work;
    const useful = work < QUICK_MS ? MOST_FLIGHTS : Math.min(MOST_FLIGHTS, Math.round(reply?.wait / work));
    this.mostFlights = reply?.server_is_free ? Math.max(1, useful) : 1;
    this.roundTrip = reply?.wait ?? this.roundTrip;
    this.queue = reply?.server_is_free ? 0 : 1000 * reply?.seconds - work || 0;
    if (step.asked === asked) Object.assign(step, { frame: reply?.frames[0], extents });
    this.pump(performance.now() > this.nextLook);
  }

  /** What is missing on one side, each with the axes that the hand would bring there.
   * @type {(aim: Aim, side: number, reach: number) => {position: number, distance: number, extents: Json}[]} */
  missing(aim, side, reach) {
    const { positions } = aim;
    const [track, pending] = [this.trackOf(aim), new Set([...this.batches.values()].flat())];
    const found = [];
    const here = Math.round((aim.position - positions[0]) / (positions[1] - positions[0]));
    let { extents, verdict } = this.host.state();
    for (let distance = 0; distance <= reach; distance++) {
      const position = positions[here + side * distance];
      if (position === undefined || pending.has(position) || (!distance && this.isHeld)) continue;
      const frame = frameAt(track, position, extents, verdict);
      if (frame) extents = extentsAfter(frame, extents);
      else if (!isSame(this.tried.get(position), attempt(extents, verdict)))
        found.push({ position, distance, extents });
    }
    return found;
  }

  /** First what a hand that goes to and fro has met, then where it will be when the reply comes.
   * @param {Aim} aim */
  nextBatch(aim) {
    const [side, lead] = [this.speed < 0 ? -1 : 1, this.isHeld ? Math.abs(this.speed) * this.roundTrip : 0];
    const [ahead, behind] = [
      this.missing(aim, side, this.speed ? REACH_AHEAD : REACH),
      this.missing(aim, -side, REACH),
    ];
    const near = ahead.filter(({ distance }) => distance <= REACH);
    const inTime = near.filter(({ distance }) => distance >= Math.min(lead, REACH / 2));
    const isBehindNearer = !this.speed && behind[0]?.distance < ahead[0]?.distance;
    const again = this.hasTurned
      ? [ahead, behind].map((one) => one.filter(({ position }) => this.visited.has(position)))
      : [];
    const choices = isBehindNearer ? [behind] : [...again, inTime, near, behind, ahead];
    return choices.find((choice) => choice.length)?.slice(0, this.batchSize) ?? [];
  }

  /** @param {Aim} aim */
  async fetchAhead(aim) {
    const most = this.pause || this.batchSize < LARGEST_BATCH / 2 ? 1 : MOST_BATCHES;
    if (this.isPaused || this.batches.size >= most || (this.isHeld && this.latency < NEAR_MS)) return;
    const [batch, { verdict }, controller] = [this.nextBatch(aim), this.host.state(), new AbortController()];
    const { key } = this.known;
    this.nextLook = batch.length ? 0 : performance.now() + LOOK_MS;
    if (!batch.length || key.length > LARGEST_SCENE) return;
    const ahead = batch.map(({ position }) => position);
    this.batches.set(controller, ahead);
    const coming = this.ask(aim, { ahead, extents: batch[0].extents }, controller);
    this.fetchAhead(aim);
    const reply = await coming;
    this.batches.delete(controller);
    for (const { position, extents } of key === this.known.key ? batch : [])
      if (reply?.frames.some((/** @type {Frame} */ frame) => frame.position === position))
        this.tried.set(position, attempt(extents, verdict));
    if (reply?.frames.length) {
      const size = reply.download > DOWNLOAD_MS ? this.batchSize >> 1 : this.batchSize + 4;
      this.batchSize = Math.max(SMALLEST_BATCH, Math.min(LARGEST_BATCH, size));
    }
    // A busy server sends only what it has kept. To ask it for little would add to its load.
    const least = reply?.server_is_free || reply?.frames.length === batch.length ? 1 : WORTH_ASKING;
    if (reply?.frames.length >= least) this.pause = 0;
    else if (!controller.signal.aborted) this.holdOff();
    this.pump();
  }

  /** After the longest pause, only a move of the hand asks again. */
  holdOff() {
    if (this.isPaused) return;
    this.pause = Math.min(LONGEST_PAUSE_MS, 2 * this.pause || SHORTEST_PAUSE_MS);
    this.isPaused = true;
    setTimeout(() => {
      this.isPaused = false;
      if (this.pause < LONGEST_PAUSE_MS) this.pump();
    }, this.pause);
  }

  async fetchVerdicts() {
    if (this.isJudging) return;
    this.isJudging = true;
    const rest = () => Math.min(LONGEST_VERDICT_MS, Math.max(VERDICT_MS, QUEUES_A_VERDICT * this.queue));
    while (await new Promise((wake) => setTimeout(wake, rest())).then(() => this.isHeld)) {
      const [{ aim }, { scene }] = [this, this.host.state()];
      if (!aim || !this.host.mayAsk()) continue;
      const { position } = aim;
      const found =
        this.trackOf(aim).verdicts.get(position)?.[0] ??
        (await this.ask(aim, { position, wants_verdict: true }))?.frames[0];
      const isNews = scene === this.host.state().scene && aim.name === this.aim?.name && this.trail.length;
      if (!found || !isNews || !this.host.mayShow(aim.name)) continue;
      this.host.judge(unpacked(found.bytes));
      this.pump();
    }
    this.isJudging = false;
  }
}

/** @type {(extents: Json, verdict: Json | null) => unknown} */
const attempt = (extents, verdict) => [extents, verdict?.persisting, verdict?.arrived, !verdict?.place];
