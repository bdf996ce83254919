import { describe, expect, test } from 'vitest';
import { catalogOf, defineType } from '../codec/catalog.js';
import { Picture } from './picture.js';

const smooth = { type: 'f32', interpolate: true };
const Disc = defineType({ name: 'Disc', fields: { x: smooth, y: smooth } });
const runner = {
  layouts: new Map([['Disc', catalogOf([Disc]).layoutOf({ type: 'Disc' })]]),
  copy: (object) => ({ ...object }),
  isTeleport: () => false,
};
const worldOf = (places) =>
  new Map(places.map(([x, y], id) => [`${id}`, { type: 'Disc', id, x, y }]));
const distance = ([ax, ay], [bx, by]) => Math.hypot(ax - bx, ay - by);

/** The places in each frame of the second after a correction. With `haveMet`, the discs were far apart before. */
function ease(mistaken, actual, haveMet = true) {
  const picture = new Picture(runner);
  const [before, after] = [mistaken, actual].map(worldOf);
  const apart = worldOf(actual.map(([x, y]) => [5 * x, 5 * y]));
  for (const [at, world] of (haveMet ? [apart, before] : []).entries()) {
    picture.draw(world, world, 1, at - 1000);
    picture.ease(world, structuredClone(world), at - 1000);
    picture.draw(world, world, 1, at - 1000);
    picture.snap();
  }
  picture.draw(before, before, 1, 0);
  picture.ease(before, after, 0);
  return Array.from({ length: 60 }, (_, frame) =>
    picture.draw(after, after, 1, (1000 * frame) / 60).map(({ x, y }) => [x, y]),
  );
}

// prettier-ignore
describe.each([0.01, 1, 100])('with discs that are %f wide', (width) => {
  const scaled = (...places) => places.map((place) => place.map((each) => each * width));

  test('a correction goes round a neighbour, with no jump, and leaves that where it is', () => {
    const [mistaken, actual] = [scaled([0, 0], [1, 0]), scaled([0, 0], [0, 1])];
    const frames = ease(mistaken, actual);
    expect(frames[0]).toEqual(mistaken);
    frames.slice(1).forEach(([post, ball], at) => {
      expect(post).toEqual([0, 0]);
      expect(distance(post, ball) / width).toBeGreaterThan(0.99);
      expect(distance(ball, frames[at][1]) / width).toBeLessThan(0.25);
    });
    expect(frames[20]).toEqual(actual);
  });

  test('two that have never come much closer than they are, are eased straight', () => {
    const frames = ease(scaled([0, 0], [8, 0]), scaled([0, 0], [0, 8]), false);
    for (const [, [x, y]] of frames) expect((x + y) / width).toBeCloseTo(8);
  });

  test('what runs on a rail stays on it', () => {
    const frames = ease(scaled([0, 0], [9, 3]), scaled([0, 2], [9, -3]));
    for (const [[left], [right]] of frames) expect([left, right]).toEqual([0, 9 * width]);
  });

  test('a packed crowd comes to rest where the simulation has it', () => {
    const actual = scaled(...Array.from({ length: 100 }, (_, at) => [at % 10, Math.floor(at / 10)]));
    const shaken = actual.map((place, at) => place.map((each, axis) => each + 0.2 * width * Math.sin(7 * at + 2 * axis)));
    for (const [at, place] of ease(shaken, actual).at(-1).entries())
      expect(distance(place, actual[at]) / width).toBeLessThan(0.001);
  });
});
