import { describe, expect, test } from 'vitest';
import { defineType } from '../codec/catalog.js';
import { nearby } from '../server/game/nearby.js';
import { Rewind } from '../prediction/rewind.js';
import { captureSight } from '../prediction/sight.js';
import { SharedWorld } from '../world/shared-world.js';
import { Simulation } from './simulation.js';
import { CLEAN, pucks, pucksMatch } from './testing/match.js';

const { push, puck } = pucks();
const range = (count) => Array.from({ length: count }, (_, at) => at);
const idle = () => push(0);
const codesOf = (errors) => errors.map(({ code }) => code);
const jumpsOf = (places) => places.slice(1).map((x, at) => Math.abs(x - places[at]));

describe.each(['server', 'mesh', 'sfu'])('with a host of the kind %s', (kind) => {
  test.each([0, 1])(
    'a step of several packets is never written as a mix of two (seed %i)',
    async (seed) => {
      const match = pucksMatch(kind, seed, { conditions: { loss: 0.1, delay: 40, jitter: 40 } });
      const { world, room } = match;
      const { random } = room.network;
      // Each tick moves an amount between two pucks and replaces a third, so only a whole step adds up.
      const count = kind === 'sfu' ? 100 : 300;
      world.objects.push(...range(count).map((id) => puck(100 + id, { player: '', speed: 0 })));
      const ada = match.add('ada', idle);
      let nextId = 1000;
      await room.run(10_000, 50, () => {
        for (let at = 0; at < count; at += 2) {
          const amount = Math.floor(1000 * random());
          Object.assign(world.objects[at], { speed: amount, x: 0 });
          Object.assign(world.objects[at + 1], { speed: -amount, x: 0 });
        }
        world.objects[Math.floor(count * random())].id = nextId++;
      });
      const writes = ada.world.writes.map((objects) => objects.filter(({ player }) => !player));
      expect(writes.length).toBeGreaterThan(20);
      for (const objects of writes) {
        expect(objects).toHaveLength(count);
        expect(new Set(objects.map(({ age }) => age)).size).toBe(1);
        expect(objects.reduce((sum, { speed }) => sum + speed, 0)).toBe(0);
      }
      expect(ada.page.errors).toEqual([]);
    },
  );
});

test('a change by the host is eased in, and one that the game calls a teleport is not', async () => {
  const game = pucks({ isTeleport: (from, to) => Math.abs(from.x - to.x) > 10 });
  const match = pucksMatch('server', 1, { game, conditions: CLEAN });
  const ada = match.add('ada', idle);
  await match.run(2000);
  const move = async (x) => {
    ada.frames = [];
    match.puckOf('ada').x = x;
    await match.run(1000);
    expect(ada.drawn[0].x).toBe(x);
    return Math.max(...jumpsOf(ada.frames.map(([{ x }]) => x)));
  };
  expect([await move(3), ada.simulation.corrections]).toEqual([expect.closeTo(0.25), 1]);
  expect([await move(50), ada.simulation.corrections]).toEqual([47, 2]);
});

test('others move by their last known inputs, and a late joiner gets the whole world', async () => {
  const match = pucksMatch('server', 2);
  const bo = match.add('bo', () => push(1));
  await match.run(20_000);
  const ada = match.add('ada', idle);
  expect(ada.drawn).toEqual([]);
  await match.run(3000);
  const { corrections } = ada.simulation;
  await match.run(3000);
  expect(ada.simulation.corrections).toBe(corrections);
  expect(match.puckOf('bo', ada.drawn).x).toBeGreaterThan(match.puckOf('bo').x);
  expect([...ada.world.log.at(-1).inputs]).toEqual([
    ['bo', push(1)],
    ['ada', push(0)],
  ]);
  match.host.kick('bo');
  await match.run(3000);
  expect([[...ada.world.log.at(-1).inputs.keys()], bo.simulation.playerId]).toEqual([
    ['ada'],
    'bo',
  ]);
});

test('a page predicts a second past its last whole step, and then snaps', async () => {
  const match = pucksMatch('server', 3, { conditions: CLEAN });
  let [most, ran] = [0, 0];
  const places = [];
  const onFrame = ([drawn], { world }) => {
    [most, ran] = [Math.max(most, world.log.length - ran), world.log.length];
    places.push(drawn?.x);
  };
  const ada = match.add('ada', () => push(1), { onFrame });
  await match.run(3000);
  const { step } = match.world.log.at(-1);
  match.room.set({ loss: 1 });
  await match.run(4000);
  expect(ada.world.log.at(-1).step - step).toBeLessThanOrEqual(60);
  match.puckOf('ada').x = 500;
  places.length = 0;
  match.room.set({ loss: 0 });
  await match.run(2000);
  expect(places.filter((x) => x > 100 && x < 500)).toEqual([]);
  expect([places.at(-1) > 500, most <= 62]).toEqual([true, true]);
});

test.each([0.5, 3, 25])('replays do not spiral when a step takes %d ms', async (stepMs) => {
  const match = pucksMatch('server', 4, { conditions: CLEAN });
  const slow = pucks();
  const { step } = slow.rules;
  let [spent, page] = [0];
  slow.rules.step = (...all) => {
    spent += stepMs;
    step(...all);
  };
  const costs = [];
  const onFrame = () => page && (costs.push(spent), (spent = 0));
  const ada = match.add('ada', () => push(1), { game: slow, onFrame });
  const now = (page = ada.page).now.bind(page);
  page.now = () => now() + spent;
  // The host keeps differing from every prediction.
  await match.room.run(
    8000,
    50,
    (count) => match.puckOf('ada') && (match.puckOf('ada').x += count % 2 ? 0.1 : -0.09),
  );
  expect(ada.simulation.corrections).toBeGreaterThan(30);
  expect(Math.max(...costs.slice(-300))).toBeLessThanOrEqual(Math.max(2.5 + stepMs, 6 * stepMs));
  await match.run(2000);
  const { corrections } = ada.simulation;
  await match.run(1000);
  expect([ada.simulation.corrections, ada.simulation.world]).toEqual([corrections, ada.world]);
  const [ours, theirs] = [ada.world.objects[0], match.puckOf('ada')];
  expect(ours.x - theirs.x).toBeCloseTo(((ours.age - theirs.age) * 5) / 60, 2);
});

test.each([
  ['a function', (object) => object.x < 50],
  [
    'nearby',
    nearby({
      radius: 50,
      nearRadius: 10,
      positionOf: ({ x }) => ({ x, y: 0 }),
      viewpointOf: () => ({ x: 0, y: 0 }),
    }),
  ],
])(
  'a page predicts what an interest by %s shows it, beside a shared world',
  async (_, interest) => {
    const match = pucksMatch('server', 5);
    new SharedWorld(match.host);
    match.host.setInterest(interest);
    match.world.objects.push(
      puck(100, { x: 30, speed: 0.1 }),
      puck(101, { x: 90, speed: -10 }),
      puck(102, { x: 99 }),
    );
    const ada = match.add('ada', idle);
    new SharedWorld(ada.page);
    const ids = () => ada.drawn.map(({ id }) => id).sort();
    await match.run(3000);
    expect(ids()).toEqual([1, 100]);
    await match.run(3000);
    expect(ids()).toEqual([1, 100, 101]);
    expect(ada.drawn.find(({ id }) => id === 101).x).toBeLessThan(match.world.objects[1].x);
    expect([ada.page.errors, ada.simulation.corrections < 6]).toEqual([[], true]);
  },
);

test('what is left out of prediction is interpolated, causes no replay, and can be rewound', async () => {
  const game = pucks({ isPredicted: ({ player }, playerId) => player === playerId });
  const match = pucksMatch('server', 6, { game });
  const rewind = new Rewind(match.host);
  const [seen, judged] = [new Map(), []];
  const shoot = (number, { drawn, page }) => {
    const target = match.puckOf('bo', drawn ?? []);
    if (!target || number % 20 || number < 200) return push(0);
    seen.set(number, target.x);
    return push(0, { number, sight: captureSight(page) });
  };
  const ada = match.add('ada', shoot);
  match.add('bo', (number) => push(Math.sin(number / 23)));
  match.simulation.on('input', ({ playerId, input: { sight, number } }) => {
    if (sight)
      judged.push(match.puckOf('bo', rewind.seenBy(playerId, sight, 'Puck')).x - seen.get(number));
  });
  await match.run(3000);
  const { corrections } = ada.simulation;
  await match.run(7000);
  expect([ada.simulation.corrections, ada.world.objects.map(({ player }) => player)]).toEqual([
    corrections,
    ['ada'],
  ]);
  expect(match.puckOf('bo', ada.drawn).age).toBeLessThan(match.puckOf('bo').age);
  expect(judged.length).toBeGreaterThan(15);
  expect(Math.max(...judged.map(Math.abs))).toBeLessThan(0.05);
});

test('a world that the link cannot carry is interpolated, with an error, and inputs still count', async () => {
  const match = pucksMatch('server', 7, { maxBitrate: 32_000, conditions: CLEAN });
  const crowd = range(200).map((id) => puck(100 + id));
  match.world.objects.push(...crowd);
  const ada = match.add('ada', () => push(1));
  const { random } = match.room.network;
  await match.room.run(20_000, 50, () => crowd.forEach((each) => (each.speed = random())));
  expect([codesOf(ada.page.errors), ada.drawn.length]).toEqual([['limit-exceeded'], 201]);
  expect(match.puckOf('ada').speed).toBeGreaterThan(3);
  match.world.objects = [match.puckOf('ada')];
  await match.run(8000);
  expect(ada.drawn.map(({ age }) => age > match.puckOf('ada').age)).toEqual([true]);
});

test('prediction survives an appended field, enum value and type, on either side', async () => {
  const mood = (...values) => ({ type: 'enum', values, optional: true });
  const older = pucks({ moreFields: { mood: mood('calm') } });
  const newer = pucks({
    moreFields: { mood: mood('calm', 'wild'), hull: { type: 'u8', default: 9 } },
  });
  const Coin = defineType({ name: 'Coin', fields: { age: 'u32' } });
  newer.types.push(Coin);
  newer.rules.types.push(Coin);
  for (const [onHost, onPage] of [
    [newer, older],
    [older, newer],
  ]) {
    const match = pucksMatch('server', 8, { game: onHost });
    match.world.objects.push(
      puck(100, onHost === newer ? { mood: 'wild', hull: 3 } : { mood: 'calm' }),
    );
    const ada = match.add('ada', () => push(1), { game: onPage });
    await match.run(3000);
    if (onHost === newer) match.host.publish({ type: 'Coin', id: 1, age: 0 });
    const { corrections } = ada.simulation;
    await match.run(3000);
    expect([ada.simulation.corrections, ada.page.errors, ada.drawn.length]).toEqual([
      corrections,
      [],
      2,
    ]);
    expect(match.puckOf('ada', ada.drawn).x).toBeGreaterThan(match.puckOf('ada').x);
  }
});

test('another rate or a changed field is an error, and nothing is predicted', async () => {
  for (const game of [pucks({ rate: 30 }), pucks({ moreFields: { age: 'f32' } })]) {
    const match = pucksMatch('server', 9);
    const ada = match.add('ada', idle, { game });
    await match.run(4000);
    expect([codesOf(ada.page.errors), ada.drawn]).toEqual([['type-mismatch'], []]);
  }
});

test.each([0, 1000])(
  'a page follows its host to a new simulation, %i ms after the old one',
  async (gapMs) => {
    const match = pucksMatch('server', 10);
    const ada = match.add('ada', () => push(1));
    await match.run(5000);
    match.simulation.close();
    await match.run(gapMs);
    if (gapMs) expect([ada.drawn, ada.page.peers.get('server').sampleAll()]).toEqual([[], []]);
    const { world } = new Simulation(match.host, match.game.rules);
    world.objects.push(puck(7, { player: 'ada' }));
    await match.run(3000);
    expect([ada.drawn.map(({ id }) => id), ada.drawn[0].x > world.objects[0].x]).toEqual([
      [7],
      true,
    ]);
    expect(world.objects[0].speed).toBeGreaterThan(4);
  },
);
