import { describe, expect, it, vi } from 'vitest';
import { Rewind } from '../../prediction/rewind.js';
import { captureSight } from '../../prediction/sight.js';
import { seededRandom } from '../../replication/testing/random.js';
import { SharedWorld } from '../../world/shared-world.js';
import { SimulatedServer } from '../testing/simulated-server.js';
import { nearby } from './nearby.js';

const Rock = { name: 'Rock', tag: 20_000, fields: { x: 'f32', y: 'f32', z: 'f32', team: 'u8' } };
const Score = { name: 'Score', tag: 20_001, fields: { team: 'u8' } };
const Bang = { name: 'Bang', tag: 20_002, fields: {}, isMessage: true };
const rock = (id, x, y = 0, more = {}) => ({ type: 'Rock', id, x, y, z: 0, team: 0, ...more });
const positionOf = (object) => (object.type === 'Rock' ? object : undefined);

/** A server whose players look from the origin, until `viewpoints` says otherwise. */
async function field(options = {}, { names = ['ada'], conditions = {}, seed = 1 } = {}) {
  const room = new SimulatedServer(seed, { types: [Rock, Score, Bang], conditions });
  const viewpoints = Object.fromEntries(names.map((name) => [name, { x: 0, y: 0 }]));
  const viewpointOf = ({ id }) => viewpoints[id];
  room.game.setInterest(nearby({ radius: 50, positionOf, viewpointOf, ...options }));
  const pages = names.map((name) => room.page(name));
  await room.run(1000);
  return { room, game: room.game, viewpoints, pages, page: pages[0] };
}

const seenBy = (page, type = 'Rock') =>
  page.peers
    .get('server')
    .sampleAll({ mode: 'immediate' })
    .filter((object) => object.type === type)
    .sort((a, b) => a.id - b.id);
const idsSeenBy = (page, type) => seenBy(page, type).map(({ id }) => id);

function eventsOf(page, type) {
  const events = [];
  page.on(type, (event) => events.push(event));
  return events;
}

it('sends what is within the radius, in three dimensions, and all that has no position', async () => {
  const { room, game, page } = await field();
  game.publish([rock(1, 49), rock(2, 51), rock(3, -30, -30), rock(4, 30, 30, { z: 30 })]);
  game.publish([rock(5, 55 * 1024), { type: 'Score', id: 1, team: 0 }]);
  await room.run(300);
  expect([idsSeenBy(page), idsSeenBy(page, 'Score'), room.errors]).toEqual([[1, 3], [1], []]);
});

it('does not flicker at the edge, and lets go beyond the margin', async () => {
  const { room, game, page } = await field();
  const removals = eventsOf(page, 'remove');
  await room.run(2000, 50, (step) => game.publish(rock(1, step % 2 ? 54 : 49)));
  expect([idsSeenBy(page), removals]).toEqual([[1], []]);
  await room.run(2000, 50, (step) => game.publish(rock(1, step % 2 ? 51 : 56)));
  expect([idsSeenBy(page), removals.length]).toEqual([[], 1]);
});

it.each([
  [{}, 30],
  [{ farRate: 5 }, 15],
  [{ nearRadius: 50 }, 60],
])('sends far objects less often, and always their last state: %o', async (options, expected) => {
  const { room, game, page } = await field(options);
  const events = eventsOf(page, 'Rock');
  game.on('tick', ({ tick }) => {
    if (tick >= 30 && tick < 90) game.publish([rock(1, 10, tick / 16), rock(2, 40, tick / 16)]);
  });
  await room.run(4500);
  const countOf = (id) => events.filter(({ object }) => object.id === id).length;
  expect(countOf(1)).toBe(60);
  // Its first state and its last may come on top.
  expect([0, 1, 2]).toContain(countOf(2) - expected);
  expect(seenBy(page).map(({ y }) => y)).toEqual([89 / 16, 89 / 16]);
});

it('lets a message follow the state of a far object', async () => {
  const { room, game, page } = await field({ farRate: 0.1 });
  const seen = [];
  page.on('Bang', () => seen.push(seenBy(page)[0].y));
  await room.run(1000, 200, (y) => {
    game.publish(rock(1, 40, y));
    void game.send({ type: 'Bang' });
  });
  expect(seen).toEqual([0, 1, 2, 3, 4]);
});

it("is combined with the game's own test, which is asked again about what rests", async () => {
  let team = 1;
  const { room, game, page } = await field({ filter: (object) => object.team === team });
  for (const id of [1, 2])
    game.publish([
      rock(id, 5, 0, { team: id }),
      rock(10 + id, 99, 0, { team: id }),
      { type: 'Score', id, team: id },
    ]);
  await room.run(300);
  expect([idsSeenBy(page), idsSeenBy(page, 'Score')]).toEqual([[1], [1]]);
  team = 2;
  await room.run(400);
  expect([idsSeenBy(page), idsSeenBy(page, 'Score')]).toEqual([[2], [2]]);
});

it('can be called as a plain test', () => {
  const isNear = nearby({ radius: 5, positionOf, viewpointOf: () => ({ x: 1, y: 0 }) });
  expect([rock(1, 6), rock(1, 7), { type: 'Score' }].map((each) => isNear(each, {}))).toEqual([
    true,
    false,
    true,
  ]);
});

it('keeps the object that jumps with its player, and shows the new place in that tick', async () => {
  const { room, game, page, viewpoints } = await field();
  game.publish([rock(1, 0), rock(2, 10), rock(3, 1010)]);
  await room.run(300);
  const removals = eventsOf(page, 'remove');
  viewpoints.ada = { x: 1000, y: 0 };
  game.publish(rock(1, 1000), { teleport: true });
  await room.run(90);
  expect([idsSeenBy(page), removals.map(({ id }) => id)]).toEqual([[1, 3], [2]]);
});

it('never sends a state from out of range', async () => {
  const { room, game, page } = await field();
  const events = eventsOf(page, 'Rock');
  await room.run(2000, 100, (step) => game.publish(rock(1, step % 2 ? 300 + step : step)));
  expect(events.map(({ object }) => object.x)).toEqual([0, 2, 4, 6, 8, 10, 12, 14, 16, 18]);
});

it('goes by the later state where an array has one object twice', async () => {
  const { room, game, page } = await field();
  game.publish([rock(1, 0), rock(2, 0), rock(3, 300)]);
  await room.run(200);
  const events = eventsOf(page, 'Rock');
  const twice = (id, first, second) => [rock(id, first), rock(id, second)];
  game.publish([twice(1, 300, 1), twice(2, 2, 300), twice(3, 3, 301), twice(4, 4, 300)].flat());
  await room.run(40);
  expect(events.map(({ object }) => object.x)).toEqual([1]);
  expect(idsSeenBy(page)).toEqual([1]);
});

it('hides an object at the first throw of a filter, which is reported once', async () => {
  const filter = vi.fn(() => true);
  const { room, game, page } = await field({ filter });
  game.publish(rock(1, 0));
  await room.run(200);
  const events = eventsOf(page, 'Rock');
  filter.mockClear().mockImplementation(() => {
    throw new Error('no');
  });
  game.publish(rock(1, 1));
  expect([filter.mock.calls.length, room.errors.length]).toEqual([1, 1]);
  await room.run(200);
  expect([events, idsSeenBy(page)]).toEqual([[], []]);
});

it('shows a player with no viewpoint only what has no position', async () => {
  const { room, game, page, viewpoints } = await field();
  game.publish([rock(1, 0), { type: 'Score', id: 1, team: 0 }]);
  await room.run(200);
  viewpoints.ada = undefined;
  await room.run(200);
  expect([idsSeenBy(page), idsSeenBy(page, 'Score')]).toEqual([[], [1]]);
});

it('hides what it cannot place, and says why', async () => {
  const places = [() => ({ x: NaN, y: 0 }), () => JSON.parse('{'), () => ({ x: 0, y: 0 })];
  const { room, game, page } = await field({ positionOf: ({ id }) => places[id]() });
  game.publish([rock(0, 0), rock(1, 0), rock(2, 0)]);
  await room.run(300);
  expect(idsSeenBy(page)).toEqual([2]);
  expect(room.errors.map(({ message }) => message)).toEqual([
    expect.stringMatching(/positionOf.*finite numbers/),
    expect.stringMatching(/positionOf.*JSON/),
  ]);
});

it.each([
  { radius: 0 },
  { radius: '5' },
  { margin: -1 },
  { farRate: 0 },
  { viewpointOf: 1 },
  { filter: true },
])('refuses %o', (wrong) => {
  expect(() => nearby({ radius: 5, positionOf, viewpointOf: positionOf, ...wrong })).toThrow(
    expect.objectContaining({ code: 'invalid-value', path: Object.keys(wrong)[0] }),
  );
});

it('can be set, replaced and taken away while the game runs', async () => {
  const { room, game, page } = await field();
  const within = (radius) => nearby({ radius, positionOf, viewpointOf: () => ({ x: 0, y: 0 }) });
  game.publish([rock(1, 5), rock(2, 40), rock(3, 400)]);
  for (const [interest, ids] of [
    [undefined, [1, 2, 3]],
    [within(10), [1]],
    [({ id }) => id > 1, [2, 3]],
    [within(100), [1, 2]],
  ]) {
    game.setInterest(interest);
    await room.run(200);
    expect(idsSeenBy(page)).toEqual(ids);
  }
});

it('applies to shared objects, which come and go with their owners', async () => {
  const { room, game, page, viewpoints } = await field();
  const [world, theirs] = [new SharedWorld(game), new SharedWorld(page)];
  world.publish([rock(1, 10), rock(2, 500)]);
  await room.run(1000);
  const xs = () => [1, 2].map((id) => theirs.get('Rock', id)?.x);
  expect(xs()).toEqual([10, undefined]);
  viewpoints.ada = { x: 500, y: 0 };
  await room.run(1000);
  expect(xs()).toEqual([undefined, 500]);
  const claim = theirs.claim('Rock', 2);
  await room.run(500);
  expect(await claim).toBe(true);
});

it('sends no one an object that the game removes while it is asked about it', async () => {
  const { room, game, pages } = await field({}, { names: ['ada', 'bob'] });
  const leaked = eventsOf(pages[1], 'Rock');
  game.setInterest(({ id, team }, peer) => {
    if (team === 9) game.remove('Rock', id);
    return peer.id === 'ada';
  });
  await room.run(400, 200, (step) => game.publish(rock(1, 0, 0, { team: 9 * step })));
  expect([idsSeenBy(pages[0]), leaked]).toEqual([[], []]);
});

it('forgets a player who is kicked while the others are reviewed', async () => {
  const asked = [];
  let isArmed = false;
  const filter = (_, { id }) => (isArmed && game.kick('bob'), asked.push(id));
  const { room, game, viewpoints } = await field({ filter }, { names: ['ada', 'bob'] });
  game.publish(rock(1, 500));
  Object.assign(viewpoints, { ada: { x: 500, y: 0 }, bob: { x: 500, y: 0 } });
  isArmed = true;
  await room.run(200);
  asked.length = 0;
  await room.run(500, 50, (step) => game.publish(rock(1, 500 + step)));
  expect(new Set(asked)).toEqual(new Set(['ada']));
});

it('keeps the mark of a jump that no one saw', async () => {
  const { room, game, page } = await field({ filter: ({ team }) => team === 0 });
  await room.run(500, 50, (step) => game.publish(rock(1, step)));
  const jumps = [];
  page.player.listeners.push(({ kind, teleported }) => kind === 'state' && jumps.push(teleported));
  game.publish(rock(1, -20, 0, { team: 1 }), { teleport: true });
  game.publish(rock(1, -21, 0, { team: 1 }));
  game.publish(rock(1, -22));
  await room.run(200);
  expect(jumps).toEqual([true]);
});

it('lets a shot hit what was seen, though its id has since been used out of view', async () => {
  const { room, game, page } = await field();
  const rewind = new Rewind(game);
  await room.run(1000, 50, (step) => game.publish([rock(1, step), rock(2, 300 + step)]));
  page.peers.get('server').sampleAll();
  const sight = captureSight(page);
  game.remove('Rock', 1);
  game.publish(rock(1, 500));
  expect(rewind.seenBy('ada', sight).map(({ id, x }) => [id, x < 20])).toEqual([[1, true]]);
});

describe('cost', () => {
  async function countsOf(side) {
    const [placed, filter] = [vi.fn(positionOf), vi.fn(() => true)];
    const { room, game } = await field({ positionOf: placed, filter }, { names: ['ada', 'bob'] });
    for (let id = 0; id < side * side; id++)
      game.publish(rock(id, 10 * (id % side), 10 * Math.floor(id / side)));
    await room.run(1000);
    for (const spy of [placed, filter]) spy.mockClear();
    await room.run(1000, 50, (step) => game.publish(rock(0, step)));
    return [placed, filter].map(({ mock }) => mock.calls.length);
  }

  it('follows what moved and who is near it', async () => {
    const small = await countsOf(20);
    expect(small[0]).toBe(20);
    expect(await countsOf(100)).toEqual(small);
  });
});

it.each([1, 2, 3, 4, 5, 6])(
  'ends as a search of all pairs would, on a bad link: seed %i',
  async (seed) => {
    const random = seededRandom(seed);
    const names = ['ada', 'bob', 'cy', 'di'];
    const conditions = { loss: 0.1, delay: 30, jitter: 30 };
    const { room, game, pages, viewpoints } = await field({}, { names, conditions, seed });
    const rocks = new Map();
    const anywhere = () => Math.round(300 * random()) - 150;
    const near = (value) => value + Math.round(20 * random()) - 10;
    await room.run(8000, 10, (step) => {
      const [id, name, choice] = [Math.floor(80 * random()), names[step % 4], random()];
      const [old, from] = [rocks.get(id), viewpoints[name]];
      if (choice < 0.02) viewpoints[name] = { x: anywhere(), y: anywhere() };
      else if (choice < 0.2) viewpoints[name] = { x: near(from.x), y: near(from.y) };
      else if (choice < 0.25) void (rocks.delete(id), game.remove('Rock', id));
      else {
        rocks.set(
          id,
          old && choice < 0.9
            ? rock(id, near(old.x), near(old.y))
            : rock(id, anywhere(), anywhere()),
        );
        game.publish(rocks.get(id));
      }
      if (step !== 400) return;
      room.leave(pages[0], { crash: true });
      pages[0] = room.page('ada');
    });
    await room.run(3000);
    let count = 0;
    pages.forEach((page, at) => {
      const { x, y } = viewpoints[names[at]];
      const within = (radius) =>
        [...rocks.values()].filter((each) => Math.hypot(each.x - x, each.y - y) <= radius);
      expect(seenBy(page)).toEqual(expect.arrayContaining(within(50)));
      expect(within(55)).toEqual(expect.arrayContaining(seenBy(page)));
      count += seenBy(page).length;
    });
    expect([count > 5, room.errors]).toEqual([true, []]);
  },
);
