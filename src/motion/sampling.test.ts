import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { along, node, ORIGIN, Scene, stepsOf, yaw } from './testing/scene.js';

const angleBetween = (a, b) =>
  2 * Math.acos(Math.min(1, Math.abs(a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w)));

const smooth = (type, more) => ({ type, interpolate: true, ...more });
const Ship = {
  name: 'Ship',
  tag: 20000,
  fields: {
    fuel: smooth('f32'),
    aim: smooth('vector2'),
    turrets: smooth('array', { of: 'quaternion' }),
    grid: smooth('array', { of: { type: 'array', of: 'f32' } }),
    shield: smooth('f32', { optional: true }),
    score: 'f32',
    position: 'vector3',
    velocity: 'vector3',
    name: 'string',
  },
};
const ship = (t, more) => ({
  type: 'Ship',
  id: 1,
  fuel: t,
  aim: { x: t, y: -t },
  turrets: [yaw(0), yaw(t)],
  grid: [[1], [2, t]],
  score: t,
  position: along(t),
  velocity: along(1),
  name: `at ${t}`,
  ...more,
});

describe.each(['delayed', 'predicted'])('%s', (mode) => {
  const draw = (type) => (peer) => peer.sample(type, 1, { mode });
  const drawX = (peer) => draw('Object2')(peer).position.x;

  function framesOf(stateAt, options = {}) {
    const scene = new Scene({ types: [Ship], ...options });
    scene.play(5000, stateAt);
    return scene.play(5000, stateAt, draw(stateAt(0).type));
  }

  function expectSteps(steps, size, tolerance = 0.15) {
    expect(Math.max(...steps.map((step) => Math.abs(step / size - 1)))).toBeLessThan(tolerance);
  }

  it.each([true, false])('is smooth under jitter and loss; sender gives rates: %s', (rates) => {
    const frames = framesOf((t) => node(1, t, { velocity: rates ? along(1) : undefined }), {
      jitter: 20,
      loss: 0.05,
      delayMs: 250,
    });
    expectSteps(stepsOf(frames.map(({ position }) => position.x)), 0.01);
  });

  it.each([true, false])('turns the short way past a half turn; with rates: %s', (rates) => {
    const frames = framesOf((t) =>
      node(1, 0, { rotation: yaw(2 * t), rotationIn1s: rates ? yaw(2 * t + 2) : undefined }),
    );
    const turns = frames
      .slice(1)
      .map((frame, i) => angleBetween(frame.rotation, frames[i].rotation));
    expectSteps(turns, 0.02, 0.25);
  });

  it('interpolates scales and hand joints', () => {
    const scaled = framesOf((t) => node(1, 0, { scale: { x: 1, y: t, z: 1 } }));
    expectSteps(stepsOf(scaled.map(({ scale }) => scale.y)), 0.01);
    const hand = { type: 'Hand2', id: 1, left: true, position: ORIGIN, rotation: yaw(0) };
    const hands = framesOf((t) => ({ ...hand, joints: new Float32Array(75).fill((t - 7.5) / 25) }));
    expectSteps(stepsOf(hands.map(({ joints }) => joints[74])), 0.0004, 0.25);
  });

  it("interpolates a game's fields that ask for it, and steps the rest", () => {
    const frames = framesOf(ship);
    for (const read of [(s) => s.fuel, (s) => -s.aim.y, (s) => s.grid[1][1]])
      expectSteps(stepsOf(frames.map(read)), 0.01);
    for (const { fuel, aim, turrets, grid, score, position, name } of frames) {
      expect(angleBetween(turrets[1], yaw(fuel))).toBeLessThan(0.08);
      expect(Object.keys(aim)).toEqual(['x', 'y']);
      expect(grid).toEqual([[1], [2, fuel]]);
      expect(score).toBe(Math.fround(Number(name.slice(3))));
      expect(position.x).toBe(score);
      expect(score).toBeLessThanOrEqual(fuel + 1e-5);
    }
  });

  it('steps lists that change length, and fields that come and go', () => {
    const scene = new Scene({ types: [Ship] });
    const into = {};
    const stateAt = (t) =>
      Math.floor(4 * t) % 2
        ? ship(t, { grid: [[5]], shield: 1 })
        : ship(t, { grid: [[7, 8], [9]] });
    scene.play(1000, stateAt);
    const seen = scene.play(2000, stateAt, (peer) => {
      const { grid, shield } = peer.sample('Ship', 1, { mode, into });
      return JSON.stringify([grid, shield]);
    });
    expect(new Set(seen)).toEqual(new Set(['[[[5]],1]', '[[[7,8],[9]],null]']));
  });

  it.each([false, true])('does not jump after a long rest; moved before: %s', (movedBefore) => {
    const scene = new Scene();
    scene.publish(node(1, 0));
    scene.play(2001, (t) => movedBefore && node(1, t - 2));
    scene.play(17_999);
    const xs = scene.play(2000, (t) => t > 20 && node(1, t - 20), drawX);
    expect(xs[0]).toBe(0);
    // The true step is 1 cm. Prediction starts late and has to catch up; a jump would be 5 cm.
    expect(Math.max(...stepsOf(xs).map(Math.abs))).toBeLessThan(mode === 'delayed' ? 0.015 : 0.025);
    expect(xs.at(-1)).toBeGreaterThan(1.8);
  });

  it.each([
    ['marked', { teleport: true }, false, false],
    ['marked in a lost packet', { teleport: true }, true, false],
    ['not marked', {}, false, true],
  ])('shows a jump that is %s', (_, settings, isLost, slides) => {
    const scene = new Scene();
    scene.play(5000, (t) => node(1, t));
    scene.path.down = isLost;
    scene.publish(node(1, 105), settings);
    const xs = scene.play(50, undefined, drawX);
    scene.path.down = false;
    xs.push(...scene.play(1000, (t) => node(1, 100 + t), drawX));
    expect(xs.some((x) => (x > 5.5 && x < 104.9) || x > 106.5)).toBe(slides);
    expectSteps(stepsOf(xs.slice(-30)), 0.01);
  });
});

it('gives the newest state as immediate, or the one current at a time', () => {
  const scene = new Scene();
  scene.play(5030, (t) => node(1, t));
  const { peer } = scene;
  expect(peer.sample('Object2', 1, { mode: 'immediate' })).toEqual(peer.get('Object2', 1));
  expect(peer.get('Object2', 1).position.x).toBe(5);
  expect(peer.sample('Object2', 1, { mode: 'immediate', time: 4925 }).position.x).toBeCloseTo(
    4.9,
    5,
  );
});

it("allocates nothing when it samples into a caller's object", () => {
  const flags = [
    '--import=tsx',
    '--expose-gc',
    '--no-concurrent-recompilation',
    '--min-semi-space-size=64',
    '--max-semi-space-size=64',
  ];
  const script = fileURLToPath(new URL('testing/allocation.ts', import.meta.url));
  const results = JSON.parse(
    execFileSync(process.execPath, [...flags, script], { encoding: 'utf8' }),
  );
  expect(Object.keys(results)).toHaveLength(27);
  for (const [name, bytes] of Object.entries(results)) {
    // Sampling with no `into` shows that the method sees allocation.
    if (name.endsWith('fresh')) expect(bytes, name).toBeGreaterThan(200);
    else expect(bytes, name).toBeLessThan(1);
  }
});
