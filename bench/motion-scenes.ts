// Scenes with more than one steady object: bullets, a pool of them, mixed rates, and a recording.

import { readFileSync } from 'node:fs';
import { SnapshotInterpolation } from '@geckos.io/snapshot-interpolation';
import { Pair, stutterOf } from '../src/motion/testing/pair.js';
import { node } from '../src/motion/testing/scene.js';
import { NETWORK, type Path, type Point } from './motion-trial.js';

const WARM_UP_MS = 5000;
const MEASURE_MS = 60_000;
const TRACE_HERTZ = 30;

const mean = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;
const round = (value: number, digits = 1): number => Number(value.toFixed(digits));

/** The path of the last object in each line of a trace, played there and back. A line is an array to publish. */
export function readTrace(file: string): Path {
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  const points: Point[] = lines.map((line) => JSON.parse(line).at(-1).position);
  const last = points.length - 1;
  return (seconds) => {
    const frame = last - Math.abs(((seconds * TRACE_HERTZ) % (2 * last)) - last);
    const index = Math.min(Math.floor(frame), last - 1);
    const along = (axis: keyof Point): number =>
      points[index]![axis] + (points[index + 1]![axis] - points[index]![axis]) * (frame - index);
    return { x: along('x'), y: along('y'), z: along('z') };
  };
}

/** snapshot-interpolation with its default buffer, given a snapshot of some objects whenever news of them arrives. */
function rivalFor(pair: Pair, hertz: number, isWanted: (id: number) => boolean) {
  const rival = new SnapshotInterpolation(hertz);
  const entities = new Map();
  let [time, addedTime] = [0, 0];
  SnapshotInterpolation.Now = () => pair.now;
  pair.receiver.player.listeners.push((event) => {
    const id = event.kind === 'state' ? event.object.id : event.id;
    if (id === undefined || !isWanted(id)) return;
    if (event.kind === 'remove') entities.delete(id);
    else entities.set(id, { id: String(id), ...event.object.position });
    time = Math.max(time, event.time);
  });
  return {
    take(): void {
      if (time > addedTime) rival.snapshot.add({ id: '', time, state: [...entities.values()] });
      addedTime = time;
    },
    draw: (frameMs: number): (Point & { id: string })[] => {
      SnapshotInterpolation.Now = () => frameMs;
      const drawn = rival.calcInterpolation('x y z')?.state ?? [];
      SnapshotInterpolation.Now = () => pair.now;
      return drawn.filter(({ id }) => id !== '0');
    },
  };
}

/**
 * Every 300 ms a bullet flies 10 m at 40 m/s, published at 20 Hz beside a walker. A pool gives each
 * the id of the one before. `y` numbers the shots, so a fraction there is a blend of two.
 */
export function bullets({ loss, isPooled }: { loss: number; isPooled: boolean }) {
  const pair = new Pair({ loss, ...NETWORK });
  const rival = rivalFor(pair, 20, () => true);
  const act = (t: number): void => {
    rival.take();
    if (!pair.isDue(20)) return;
    const [shot, ms] = [Math.floor(pair.now / 300), pair.now % 300];
    const id = isPooled ? 1 : shot;
    // A pool takes the bullet back just as it needs it again.
    if (isPooled && !ms) pair.sender.remove('Object2', id);
    pair.sender.publish([node(0, t), node(id, 0, { position: { x: 0.04 * ms, y: shot, z: 0 } })]);
    if (!isPooled && ms === 250) pair.sender.remove('Object2', id);
  };
  pair.play(WARM_UP_MS, act);
  const frames = pair.play(MEASURE_MS, act, (options, t) => ({
    delayed: pair.peer.sampleAll(options).flatMap(({ id, position }) => (id ? [position] : [])),
    geckos: rival.draw(1000 * t),
  }));
  return ['delayed', 'geckos'].map((method) => {
    const points: Point[] = frames.flatMap((frame) => frame[method]);
    const shots = new Map<number, number[]>();
    for (const { x, y } of points)
      if (Number.isInteger(y)) shots.set(y, [...(shots.get(y) ?? []), x]);
    const flights = [...shots.values()].slice(1, -1);
    const moving = flights.map((xs) => xs.filter((x) => x < 10)).filter((xs) => xs.length > 1);
    return {
      scene: isPooled ? 'pooling' : 'spawning',
      method,
      stutterPercent: round(100 * mean(moving.map((xs) => stutterOf(xs, 40)))),
      firstSeenAtM: round(mean(flights.map((xs) => xs[0]!))),
      lastSeenAtM: round(mean(flights.map((xs) => xs.at(-1)!))),
      betweenLives: points.filter(({ y }) => !Number.isInteger(y)).length,
    };
  });
}

/** One peer moves an object at each rate. The rival is at its best with a buffer for each. */
export function mixedRates({ loss }: { loss: number }) {
  const rates = [1, 5, 20, 60, 120];
  const pair = new Pair({ loss, delay: 20 });
  const rivals = rates.map((hertz, index) => rivalFor(pair, hertz, (id) => id === index + 1));
  const act = (t: number): void =>
    rates.forEach((hertz, index) => {
      rivals[index]!.take();
      if (pair.isDue(hertz)) pair.sender.publish(node(index + 1, t));
    });
  pair.play(WARM_UP_MS, act);
  const frames = pair.play(MEASURE_MS, act, (options, t) => ({
    t,
    sample: rates.map((_, index) => pair.peer.sample('Object2', index + 1, options).position.x),
    sampleAll: pair.peer
      .sampleAll(options)
      .sort((a, b) => a.id - b.id)
      .map(({ position }) => position.x),
    geckos: rivals.map((rival) => rival.draw(1000 * t)[0]?.x),
  }));
  return rates.map((hertz, index) => {
    const cell = (method: string): string => {
      // With nothing to draw, a game leaves the object where it was.
      let held = frames.find((frame) => frame[method][index] !== undefined)[method][index];
      const xs = frames.map((frame) => (held = frame[method][index] ?? held));
      const lateMs = 1000 * mean(xs.map((x, frame) => frames[frame].t - x));
      return `${round(100 * stutterOf(xs))}%, ${round(lateMs, 0)} ms`;
    };
    return { hertz, sample: cell('sample'), sampleAll: cell('sampleAll'), geckos: cell('geckos') };
  });
}
