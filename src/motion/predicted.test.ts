import { expect, it } from 'vitest';
import { along, node, Scene, stepsOf, yaw } from './testing/scene.js';

const predicted = (peer) => peer.sample('Object2', 1, { mode: 'predicted' });
const drawX = (peer) => predicted(peer).position.x;
const rated = (t) => node(1, t, { velocity: along(1) });

it('uses the rates of a single state', () => {
  const scene = new Scene();
  scene.play(2000);
  scene.publish(node(1, 0, { velocity: along(2), rotationIn1s: yaw(1), scaleRate: along(-1) }));
  scene.play(200);
  const { position, rotation, scale, velocity } = predicted(scene.peer);
  expect(position.x).toBeCloseTo(0.4, 1);
  expect(rotation.y).toBeCloseTo(yaw(0.2).y, 2);
  expect(scale.x).toBeCloseTo(0.8, 1);
  expect(velocity).toEqual(along(2));
});

it.each([
  ['with', rated],
  ['without', (t) => node(1, t)],
])('shows the present %s rates', (_, stateAt) => {
  const scene = new Scene({ delay: 60 });
  scene.play(5000, stateAt);
  expect(drawX(scene.peer)).toBeCloseTo(5, 2);
});

it('stops 250 ms after the last state came', () => {
  const scene = new Scene({ delay: 20 });
  scene.play(5001, rated);
  const xs = scene.play(3000, undefined, drawX);
  expect(Math.max(...xs)).toBeCloseTo(5.27, 2);
  expect(xs.at(-1)).toBe(Math.max(...xs));
});

it('glides back to the last state if it had only guessed the rate', () => {
  const scene = new Scene();
  scene.play(5001, (t) => node(1, t));
  const xs = scene.play(1000, undefined, drawX);
  expect(xs.at(-1)).toBeCloseTo(5, 5);
  expect(Math.max(...stepsOf(xs).map(Math.abs))).toBeLessThan(0.012);
});

it('blends in a correction of a metre', () => {
  const scene = new Scene();
  scene.play(5000, rated);
  const xs = scene.play(1000, (t) => rated(t + 1), drawX);
  expect(Math.max(...stepsOf(xs))).toBeLessThan(0.13);
  expect(xs.at(-1)).toBeCloseTo(6.99, 2);
});

it('keeps what it needs for a slow sender when the delay is 0', () => {
  const scene = new Scene({ delayMs: 0 });
  const pace = { sendMs: 250 };
  scene.play(5000, (t) => node(1, t), undefined, pace);
  for (const step of stepsOf(scene.play(3000, (t) => node(1, t), drawX, pace)))
    expect(step).toBeCloseTo(0.01, 2);
});

it('carries steady motion on when two states come close together after a gap', () => {
  const scene = new Scene({ delay: 20 });
  const pace = { sendMs: 16, frameMs: 4 };
  scene.play(2000, (t) => node(1, t), undefined, pace);
  scene.play(14 * 16);
  const errors = scene.play(
    200,
    (t) => node(1, t),
    (peer) => Math.abs(drawX(peer) - scene.now / 1000),
    pace,
  );
  expect(Math.max(...errors.slice(10))).toBeLessThan(0.002);
});

it('guesses a field that has been absent from its own values alone', () => {
  const fields = { level: { type: 'f64', interpolate: true, optional: true } };
  const types = [{ name: 'Tank', tag: 20_000, fields }];
  const [small, large] = [1, 1000].map((scale) => {
    const scene = new Scene({ types, delay: 20 });
    const tank = (id, level) => ({ type: 'Tank', id, level });
    const statesAt = (t) => {
      const frame = Math.round(t / 0.016);
      // The first sets the delay of `sampleAll`, which then has to guess the two slower ones.
      return [
        frame % 6 === 0 && tank(1, frame),
        frame % 30 === 0 && tank(2, scale * Math.sin(frame)),
        (frame % 30 === 0 || frame === 211) && tank(3, frame === 180 ? undefined : frame / 100),
      ].filter(Boolean);
    };
    const draw = (peer) => peer.sampleAll().find(({ id }) => id === 3)?.level;
    return scene.play(6000, statesAt, draw, { sendMs: 16, frameMs: 16 });
  });
  expect(small.at(-1)).toBeGreaterThan(3);
  expect(large).toEqual(small);
});
