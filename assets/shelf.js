// The frames that the browser has been sent, and the rules for when one may be shown again.
// Neither this nor feed.js touches the page, so the benchmarks run them as they are.

const MOST_BYTES = 32e6;
const MOST_TRACKS = 6;
const BOOKKEEPING = 2000; // bytes of objects around a frame
const MOST_ROOM = 4; // times what the curves and the old axis span, for an axis that has grown

/** @typedef {{position: number, basis: Json, lasts: boolean, bytes: ArrayBuffer, extents: Json, trial?: Json}} Frame */
/** @typedef {{frames: Map<number, Frame[]>, verdicts: Map<number, Frame[]>}} Track By position. */

/** For JSON. A drag compares thousands of times a second, so it writes nothing out.
 * @type {(a: any, b: any) => boolean} */
export function isSame(a, b) {
  if (a === b) return true;
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return false;
  if (Array.isArray(a)) return a.length === b.length && a.every((value, k) => isSame(value, b[k]));
  for (const key in a) if (!isSame(a[key], b[key])) return false;
  return Object.keys(a).length === Object.keys(b).length;
}

/** Reads what `packed` in shell/drag.py wrote.
 * @type {(bytes: ArrayBuffer) => Json} */
export function unpacked(bytes) {
  const [length] = new Uint32Array(bytes, 0, 1);
  /** @type {(value: any) => any} Several times as quick as a reviver. */
  const filled = (value) => {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value.array)) {
      const [at, count, size] = value.array;
      return new (size === 4 ? Float32Array : Float64Array)(bytes, 8 + length + at, count);
    }
    for (const key of Object.keys(value)) value[key] = filled(value[key]);
    return value;
  };
  return filled(JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 8, length))));
}

/** A reply of server/frames.py. Its frames stay packed until they are shown.
 * @type {(bytes: ArrayBuffer) => Json} */
export function opened(bytes) {
  const index = unpacked(bytes);
  let end = 8 + new Uint32Array(bytes, 0, 1)[0];
  const frames = index.frames.map((/** @type {Json} */ { size, ...frame }) => {
    end += size;
    const extents = frame.basis.axes.map((/** @type {any[]} */ [name, , , chosen]) => [name, chosen]);
    return { ...frame, bytes: bytes.slice(end - size, end), extents: Object.fromEntries(extents) };
  });
  return { ...index, frames };
}

/** A name for a slider in its scene, whatever its own value is.
 * @type {(scene: Json, name: string) => string} */
export function trackKey(scene, name) {
  const part = ["parameters", "initial"].find((part) => Object.hasOwn(scene[part], name)) ?? "options";
  const own = name === "time-horizon" ? { horizon: null } : { [part]: { ...scene[part], [name]: undefined } };
  return JSON.stringify([name, { ...scene, ...own }]);
}

/** As `reading_of` in shell/verdicts.py.
 * @type {(verdict: Json | null, leaning: {rivals: number[][], usual: string[] | null}) => unknown} */
function readingOf(verdict, { rivals, usual }) {
  if (!verdict) return null;
  const { persisting, place, arrived } = verdict;
  if (isSame(persisting, usual)) return [[]];
  if (!place || !rivals.length) return [persisting];
  const distances = rivals.map((rival) => rival.reduce((sum, value, k) => sum + Math.abs(value - place[k]), 0));
  return [persisting, distances.indexOf(Math.min(...distances)), Boolean(arrived)];
}

/** @type {(frame: Frame, verdict: Json | null) => boolean} */
export const agrees = ({ basis: { verdict: leaning } }, verdict) =>
  !leaning || isSame(readingOf(verdict, leaning), leaning.reading);

/** The loose figures that fit the axes on the screen, and so keep their layout. See `Frame` in view.py.
 * @type {(frame: Frame, extents: Json) => string[]} */
const unmoved = ({ basis: { loose, axes } }, extents) =>
  Object.keys(loose).filter((id) =>
    axes.every(
      (/** @type {any[]} */ [name, [low, high]]) =>
        !loose[id].includes(name) || (low >= extents[name]?.[0] && high <= extents[name][1]),
    ),
  );

/** A look ahead tries every frame on the same axes again and again, so the last trial is kept.
 * @type {(frame: Frame, extents: Json) => Json} */
function triedOn(frame, extents) {
  if (frame.trial?.extents === extents) return frame.trial;
  const after = { ...frame.extents };
  for (const id of unmoved(frame, extents)) for (const name of frame.basis.loose[id]) after[name] = extents[name];
  const isStill = isSame(after, extents);
  frame.trial = { extents, after: isStill ? extents : after, suits: isStill || mayGrow(frame, extents, after) };
  return frame.trial;
}

/** Those on the screen once the frame is drawn.
 * @type {(frame: Frame, extents: Json) => Json} */
export const extentsAfter = (frame, extents) => triedOn(frame, extents).after;
/** @type {(frame: Frame, extents: Json) => boolean} */
export const suits = (frame, extents) => triedOn(frame, extents).suits;

/** Each axis must be the one on the screen, unless the frame's curves leave that. Then it may be one
 * that grew at a position which the hand has skipped.
 * @type {(frame: Frame, extents: Json, after: Json) => boolean} */
function mayGrow(frame, extents, after) {
  return Object.entries(after).every(([name, [low, high]]) => {
    const [bottom, top] = extents[name] ?? [low, high];
    if (low === bottom && high === top) return true;
    const needed = frame.basis.axes.flatMap((/** @type {any[]} */ axis) => (axis[0] === name ? axis[1] : []));
    const [least, most] = [Math.min(bottom, ...needed), Math.max(top, ...needed)];
    const isLeft = least < bottom || most > top;
    return isLeft && low <= bottom && high >= top && high - low <= MOST_ROOM * (most - least);
  });
}

/** What to draw on these axes. A figure that keeps its layout has none.
 * @type {(frame: Frame, extents: Json) => Json} */
export function contentOf(frame, extents) {
  const content = unpacked(frame.bytes);
  for (const id of unmoved(frame, extents)) content.figures[id].layout = undefined;
  return content;
}

/** @type {(track: Track, position: number, extents: Json, verdict: Json | null) => Frame | undefined} */
export const frameAt = (track, position, extents, verdict) =>
  track.frames.get(position)?.find((frame) => agrees(frame, verdict) && suits(frame, extents));

export class Shelf {
  size = 0;
  /** @type {Map<string, Track>} The one that was used longest ago comes first. */
  tracks = new Map();
  /** @type {Map<Frame, Map<number, Frame[]>>} Where each frame is, the oldest first. */
  places = new Map();

  constructor(mostBytes = MOST_BYTES) {
    this.mostBytes = mostBytes;
  }

  /** @param {string} key */
  track(key) {
    const track = this.tracks.get(key) ?? { frames: new Map(), verdicts: new Map() };
    this.tracks.delete(key);
    this.tracks.set(key, track);
    for (const [old, { frames, verdicts }] of [...this.tracks].slice(0, -MOST_TRACKS)) {
      for (const frame of [...frames.values(), ...verdicts.values()].flat()) this.drop(frame);
      this.tracks.delete(old);
    }
    return track;
  }

  /** @type {(place: Map<number, Frame[]>, frame: Frame) => void} */
  put(place, frame) {
    if (!frame.lasts) return;
    const twin = place.get(frame.position)?.find(({ basis }) => isSame(basis, frame.basis));
    if (twin) return;
    place.set(frame.position, [frame, ...(place.get(frame.position) ?? [])]);
    this.places.set(frame, place);
    this.size += frame.bytes.byteLength + BOOKKEEPING;
    for (const oldest of this.places.keys()) {
      if (this.size <= this.mostBytes) break;
      this.drop(oldest);
    }
  }

  /** @param {Frame} frame */
  drop(frame) {
    const place = this.places.get(frame);
    place?.set(frame.position, place.get(frame.position)?.filter((other) => other !== frame) ?? []);
    this.places.delete(frame);
    this.size -= frame.bytes.byteLength + BOOKKEEPING;
  }
}
