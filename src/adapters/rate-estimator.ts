import { badValue } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { Quaternion, Vector3 } from '../codec/types.js';
import { multiply } from '../motion/quaternion.js';
import { copyRotation, copyVector, difference, inverse } from './values.js';

/** The parts of an object that have rates, and the space that they are in. */
export interface Posed {
  /** Gives `velocity`. */
  position?: Vector3;
  /** Gives `rotationIn1s`. */
  rotation?: Quaternion;
  /** Gives `scaleRate`. */
  scale?: Vector3;
  /** When it changes, the estimate starts afresh. */
  parent?: Integer;
}

/** The rate of each part that an object has. */
export interface Rates {
  /** Change of position per second. */
  velocity?: Vector3;
  /** The rotation one second on. Spin is capped at 3 rad/s, as this cannot say half a turn or more. */
  rotationIn1s?: Quaternion;
  /** Change of scale per second. */
  scaleRate?: Vector3;
}

/** Over a shorter time, tracking noise swamps the motion. */
const BASELINE_MS = 30;
/** A pose older than this says nothing of the present motion. */
const STALE_MS = 500;
/** Radians per second. At half a turn or more, `rotationIn1s` would mean turning the other way. */
const MAX_SPIN = 3;

function rotationIn1s(now: Quaternion, before: Quaternion, perSecond: number): Quaternion {
  const { x, y, z, w } = multiply(now, inverse(before), copyRotation(now));
  const sine = Math.hypot(x, y, z);
  if (sine < 1e-9) return now;
  const half = Math.min(Math.atan2(sine, Math.abs(w)) * perSecond, MAX_SPIN / 2);
  const factor = (w < 0 ? -Math.sin(half) : Math.sin(half)) / sine;
  const turn = { x: x * factor, y: y * factor, z: z * factor, w: Math.cos(half) };
  return multiply(turn, now, turn);
}

/**
 * Works out one object's rates from its successive poses. It looks back at least 30 ms, to smooth
 * out tracking noise, and starts afresh after a pause of 500 ms.
 */
export class RateEstimator {
  #past: (Posed & { time: number })[] = [];

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'RateEstimator';
  }

  /** Returns a copy of `object` with its rates. `time` is in milliseconds, on any one clock. */
  estimate<O extends Posed>(object: O, time: number): O & Rates {
    if (!Number.isFinite(time)) throw badValue('time', 'a finite number', time);
    const { parent } = object;
    const position = object.position && copyVector(object.position);
    const rotation = object.rotation && copyRotation(object.rotation);
    const scale = object.scale && copyVector(object.scale);
    const past = (this.#past = this.#past.filter(
      (pose) => pose.parent === parent && pose.time < time && time - pose.time <= STALE_MS,
    ));
    past.push({ position, rotation, scale, parent, time });
    while (past[1] && time - past[1].time >= BASELINE_MS) past.shift();

    const before = past[0]!;
    const perSecond = before.time < time ? 1000 / (time - before.time) : 0;
    const rates: Rates = {};
    if (position) rates.velocity = difference(position, before.position ?? position, perSecond);
    if (rotation)
      rates.rotationIn1s = rotationIn1s(rotation, before.rotation ?? rotation, perSecond);
    if (scale) rates.scaleRate = difference(scale, before.scale ?? scale, perSecond);
    return { ...object, ...rates };
  }

  /** Forgets the poses so far. Call it at a teleport, or the jump is taken for a great speed. */
  reset(): void {
    this.#past = [];
  }
}
