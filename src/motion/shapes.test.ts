import { Object3D, Quaternion, Vector3 } from 'three';
import { describe, expect, it } from 'vitest';
import { SampleClock } from '../session/sample-clock.js';
import { Moment } from './moment.js';
import { decode, defineType, encode } from '../codec/index.js';
import { Pair } from './testing/pair.js';
import { along, node, stepsOf, yaw } from './testing/scene.js';

const smooth = (type, more) => ({ type, interpolate: true, ...more });
const Tank = defineType({
  name: 'Tank',
  tag: 20000,
  fields: {
    heading: smooth('angle'),
    turrets: smooth('array', { of: 'angle' }),
    scaleX: smooth('f32'),
  },
});
const tank = (heading, scaleX = 1) => ({
  type: 'Tank',
  id: 1,
  heading,
  turrets: [heading],
  scaleX,
});
const wrap = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

function framesOf(stateAt, mode, { hz = 20, ...conditions } = {}) {
  const pair = new Pair({ types: [Tank], ...conditions });
  const act = (t) => pair.isDue(hz) && pair.sender.publish(stateAt(t - 2));
  pair.play(1000, act);
  return pair.play(4000, act, (options) =>
    pair.peer.sample(stateAt(0).type, 1, { ...options, mode }),
  );
}

it('encodes an angle as an f32', () => {
  const Plain = {
    ...Tank,
    fields: { heading: 'f32', turrets: { type: 'array', of: 'f32' }, scaleX: 'f32' },
  };
  expect(decode(encode(tank(7.5), { types: [Tank] }), { types: [Plain] })).toEqual([tank(7.5)]);
});

describe.each(['delayed', 'predicted'])('%s', (mode) => {
  it.each([
    ['0 to 2π', (angle) => (angle + 20 * Math.PI) % (2 * Math.PI)],
    ['-π to π', wrap],
  ])('turns an angle evenly past the end of %s', (_, range) => {
    for (const speed of [3, -3]) {
      const frames = framesOf((t) => tank(range(speed * t)), mode);
      for (const angles of [
        frames.map((each) => each.heading),
        frames.map((each) => each.turrets[0]),
      ])
        for (const step of stepsOf(angles)) expect((wrap(step) * 60) / speed).toBeCloseTo(1, 0);
    }
  });

  it('turns from 270° to 0° by 90°', () => {
    for (const { heading } of framesOf((t) => tank(t < 2 ? 1.5 * Math.PI : 0), mode)) {
      expect(wrap(heading)).toBeGreaterThan(-Math.PI / 2 - 1e-5);
      expect(wrap(heading)).toBeLessThan(1e-5);
    }
  });

  it('flips a scale that changes sign, and never squashes it', () => {
    const sign = (t) => (Math.floor(3 * t) % 2 ? -1 : 1);
    const scales = [
      ...framesOf((t) => node(1, t, { scale: { x: sign(t), y: 1, z: 1 } }), mode).map(
        ({ scale }) => scale.x,
      ),
      ...framesOf((t) => tank(0, sign(t)), mode).map(({ scaleX }) => scaleX),
    ];
    expect(new Set(scales)).toEqual(new Set([1, -1]));
  });

  it.each([20, 60])('carries on no jump or snap turn as if it were speed, at %i Hz', (hz) => {
    const stateAt = (t) => node(1, t < 2 ? 0 : 5, { rotation: yaw(t < 2 ? 0 : 0.8) });
    const frames = framesOf(stateAt, mode, { hz });
    expect(Math.max(...frames.map(({ position }) => position.x))).toBeCloseTo(5, 5);
    expect(Math.max(...frames.map(({ rotation }) => rotation.y))).toBeCloseTo(yaw(0.8).y, 3);
    const walks = framesOf((t) => node(1, t + (t < 2 ? 0 : 5)), mode, { hz });
    expect(Math.min(...stepsOf(walks.map(({ position }) => position.x)))).toBeGreaterThan(0.012);
  });
});

it('takes a scale through zero that is on its way there', () => {
  const frames = framesOf((t) => tank(0, 2.03 - t), 'delayed');
  expect(Math.max(...stepsOf(frames.map(({ scaleX }) => -scaleX)))).toBeLessThan(0.02);
});

it('turns the child of a mirrored parent as three.js does', () => {
  const [parent, child] = [new Object3D(), new Object3D()];
  parent.scale.x = -1;
  child.position.set(1, 2, 3);
  child.rotation.set(0.3, 0.5, 0.7);
  parent.add(child).updateMatrixWorld();
  const pair = new Pair();
  const rotation = child.quaternion;
  pair.sender.publish([
    node(1, 0, { scale: parent.scale }),
    node(2, 0, { position: child.position, rotation, parent: 1 }),
  ]);
  pair.play(500);
  const pose = { position: new Vector3(), rotation: new Quaternion(), scale: new Vector3() };
  pair.peer.sampleWorld('Object2', 2, { into: pose });
  const drawn = child.matrix.clone().compose(pose.position, pose.rotation, pose.scale);
  drawn.elements.forEach((value, at) =>
    expect(value).toBeCloseTo(child.matrixWorld.elements[at], 2),
  );
});

describe.each([
  ['estimated rates', false, {}],
  ['estimated rates and states in hand', false, { loss: 0.05 }],
  ['given rates', true, {}],
])('with %s', (_, hasRates, conditions) => {
  it('follows a circle far more closely than straight lines would', () => {
    const stateAt = (t) =>
      node(1, 0, {
        position: { x: Math.cos(3 * t), y: Math.sin(3 * t), z: 0 },
        velocity: hasRates ? { x: -3 * Math.sin(3 * t), y: 3 * Math.cos(3 * t), z: 0 } : undefined,
      });
    const errors = framesOf(stateAt, 'delayed', { hz: 10, ...conditions }).map(({ position }) =>
      Math.abs(Math.hypot(position.x, position.y) - 1),
    );
    const straightError = (2 / 3) * (1 - Math.cos(0.15));
    expect(errors.reduce((a, b) => a + b) / errors.length).toBeLessThan(straightError / 2);
  });

  it.each([2, 2.01, 2.03, 2.049])('neither passes nor backs off from a stop at %d s', (stop) => {
    const stateAt = (t) =>
      node(1, (Math.min(t, stop) + 1) ** 2, {
        velocity: hasRates ? along(t < stop ? 2 * (t + 1) : 0) : undefined,
      });
    const xs = framesOf(stateAt, 'delayed', conditions).map(({ position }) => position.x);
    expect(Math.min(...stepsOf(xs))).toBeGreaterThanOrEqual(0);
    expect(xs.at(-1)).toBeCloseTo((stop + 1) ** 2, 5);
  });
});

describe('a time from another clock', () => {
  function errorsWith(timeOf, mode = 'delayed') {
    const pair = new Pair();
    pair.sender.publish(node(1, 0));
    pair.play(3000, undefined, ({ time }) =>
      pair.peer.sample('Object2', 1, { mode, time: timeOf(time, pair) }),
    );
    return pair.receiver.errors;
  }

  it.each([
    ["a scene's", (time) => time - 400],
    ['in seconds', (time) => time / 1000],
    ['the date', (time) => time + 1.8e12],
    ['wrong in every other call', (time, { now }) => (now % 33 < 17 ? time : time - 400)],
  ])('raises one error if it is %s', (_, timeOf) => {
    expect(errorsWith(timeOf)).toMatchObject([
      { code: 'invalid-value', path: 'time', message: expect.stringMatching(/another clock/) },
    ]);
  });

  it('still draws what is there', () => {
    const pair = new Pair();
    pair.sender.publish(node(1, 3));
    pair.play(500);
    expect(pair.peer.sample('Object2', 1, { time: 16 }).position.x).toBe(3);
  });

  it.each([150, 400, 1500])(
    'raises none on a machine so busy that a frame takes %i ms',
    (frameMs) => {
      const errors = [];
      let now = 0;
      const clock = new SampleClock(
        () => now,
        (error) => errors.push(error),
      );
      for (; now < 100 * frameMs; now += frameMs)
        clock.read({ time: now - 1.9 * frameMs }, new Moment());
      expect(errors).toEqual([]);
    },
  );

  it('raises none for a late frame, or for looking back', () => {
    expect(errorsWith((time, { now }) => (now % 1000 < 50 ? time - 900 : time - 20))).toEqual([]);
    expect(errorsWith((time) => time - 900, 'immediate')).toEqual([]);
  });
});
