// Draws one path, sent over one simulated network, with every method at once.

import { SnapshotInterpolation } from '@geckos.io/snapshot-interpolation';
import { Scene, yaw } from '../src/motion/testing/scene.js';

export interface Point {
  x: number;
  y: number;
  z: number;
}
export type Path = (seconds: number) => Point;

export interface Score {
  /** The share of frames whose speed is off the true speed by over 25%. */
  stutter: number;
  /** The steady delay that best fits what was drawn to the true path. */
  delayMs: number;
  /** Mean distance in metres from the true path at that delay, and with no delay. */
  error: number;
  errorNow: number;
}

const FRAME_MS = 1000 / 60;
const WARM_UP_MS = 5000;
export const NETWORK = { delay: 40, jitter: 20 };

/** A triangle wave with a slope of 1. */
const zigzag = (t: number, leg: number): number => Math.abs((t % (2 * leg)) - leg);

export const PATHS: Record<string, Path> = {
  // 1.4 m/s, with a sway and a bob.
  walking: (t) => ({
    x: 1.4 * t,
    y: 1.7 + 0.02 * Math.sin(11.3 * t),
    z: 0.03 * Math.sin(5.65 * t),
  }),
  // 3 m/s on a radius of 2 m.
  circling: (t) => ({ x: 2 * Math.cos(1.5 * t), y: 1.7, z: 2 * Math.sin(1.5 * t) }),
  // 4.2 m/s, with an instant right angle at times that drift against the sending.
  'sharp turns': (t) => ({ x: 3 * t, y: 1.7, z: 3 * zigzag(t, 1.013) }),
};

const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y, a.z - b.z);
const mean = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

function velocityOf(path: Path, t: number): Point {
  const [a, b] = [path(t), path(t + 0.001)];
  return { x: 1000 * (b.x - a.x), y: 1000 * (b.y - a.y), z: 1000 * (b.z - a.z) };
}

function score(path: Path, times: number[], drawn: Point[]): Score {
  const truth = (frame: number, delayMs: number): Point => path((times[frame]! - delayMs) / 1000);
  const errorAt = (delayMs: number): number =>
    mean(drawn.map((point, frame) => distance(point, truth(frame, delayMs))));
  let delayMs = 0;
  for (let step = 256; step >= 1; step /= 2) {
    const better = [delayMs - step, delayMs + step].find((d) => errorAt(d) < errorAt(delayMs));
    delayMs = better ?? delayMs;
  }
  const stutters = drawn.slice(1).map((point, frame) => {
    const expected = distance(truth(frame + 1, delayMs), truth(frame, delayMs));
    return Number(Math.abs(distance(point, drawn[frame]!) / expected - 1) > 0.25);
  });
  return { stutter: mean(stutters), delayMs, error: errorAt(delayMs), errorNow: errorAt(0) };
}

/** With `rates` the sender supplies velocity. Both libraries get the same states at the same times. */
export function trial(
  path: Path,
  { loss = 0, seed = 1, seconds = 60, rates = false, hertz = 20 },
): Record<string, Score> {
  const scene = new Scene({ seed, loss, ...NETWORK });
  let clock = 0;
  SnapshotInterpolation.Now = () => clock;
  const usual = new SnapshotInterpolation(hertz);
  const deep = new SnapshotInterpolation(hertz);
  deep.interpolationBuffer.set(250);
  scene.receiver.listeners.push((event) => {
    if (event.kind !== 'state') return;
    clock = scene.now;
    const snapshot = { id: '', time: event.time, state: [{ id: '1', ...event.object.position }] };
    for (const geckos of [usual, deep]) geckos.snapshot.add(snapshot);
  });

  const ours = (mode: string) => (): Point =>
    scene.peer.sample('Head1', 1, { mode, time: clock }).position;
  const theirs = (geckos: SnapshotInterpolation) => (): Point | undefined =>
    geckos.calcInterpolation('x y z')?.state[0] as Point | undefined;
  const methods = Object.entries({
    delayed: ours('delayed'),
    predicted: ours('predicted'),
    'geckos, default': theirs(usual),
    'geckos, 250 ms': theirs(deep),
  }).map(([name, draw]) => ({ name, draw, drawn: [] as Point[] }));

  const times: number[] = [];
  let sent = 0;
  scene.network.run(WARM_UP_MS + 1000 * seconds, 1, () => {
    const t = scene.now / 1000;
    if (scene.now === Math.ceil((1000 * sent) / hertz)) {
      sent++;
      const velocity = rates ? velocityOf(path, t) : undefined;
      scene.publish({ type: 'Head1', id: 1, position: path(t), rotation: yaw(0), velocity });
    }
    clock = WARM_UP_MS + times.length * FRAME_MS;
    if (clock >= scene.now + 1) return;
    times.push(clock);
    // With nothing to draw, a game leaves the object where it was.
    for (const { draw, drawn } of methods) drawn.push(draw() ?? drawn.at(-1) ?? path(t));
  });
  return Object.fromEntries(methods.map(({ name, drawn }) => [name, score(path, times, drawn)]));
}
