import { describe, expect, test } from 'vitest';
import { folderOf, RELEASES } from '../../e2e/support/released.js';
import { ByteWriter } from '../codec/byte-writer.js';
import { toTimestamp } from '../common/timestamps.js';
import { Ticker } from '../session/ticker.js';
import { SharedWorld } from '../world/shared-world.js';
import { Prediction } from './prediction.js';
import { Rewind } from './rewind.js';
import { captureSight, readSight } from './sight.js';
import { openArena, paths, push, rules, runner } from './testing/arena.js';

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

const find = (rewind, id, sight) =>
  rewind.seenBy('ada', sight, 'Runner').find((each) => each.id === id);

function everyTick({ host }, action) {
  const ticker = host.ticker ?? new Ticker(host, 20);
  ticker.phases.game.add(({ tick, dt }) => action(tick * dt));
  if (!host.ticker) ticker.start();
}

/** Fires at a target's drawn centre in every third step. Returns how far off each was judged, and how far off the present is. */
async function shoot(arena, draw, id = 100) {
  const { host, page, authority, hostOptions } = arena;
  const rewind = new Rewind(host);
  const [misses, unaided] = [[], []];
  authority.on('input', ({ input: { aim, sight } }) => {
    if (!aim) return;
    misses.push(distance(aim, find(rewind, id, sight)));
    unaided.push(distance(aim, find(rewind, id, new Uint8Array())));
  });
  let aim;
  const input = (number) =>
    aim && number % 3 === 0
      ? { ...push(number), aim, sight: captureSight(page, hostOptions) }
      : push(number);
  await arena.play(1000);
  await arena.play(15_000, input, 16, () => (aim = draw([...page.peers.values()][0])));
  expect(misses.length).toBeGreaterThan(250);
  return { worst: Math.max(...misses), unaided: Math.max(...unaided) };
}

const DRAWERS = {
  sample: (peer) => peer.sample('Runner', 100),
  sampleAll: (peer) => peer.sampleAll().find(({ id }) => id === 100),
  get: (peer) => peer.get('Runner', 100),
};

describe.each(['server', 'page'])('with a %s as the host', (kind) => {
  const cases = Object.keys(paths).flatMap((path) =>
    Object.keys(DRAWERS).map((way) => [path, way]),
  );
  test.each(cases)('a target on a %s, drawn by %s, is judged within 5 cm', async (path, way) => {
    const arena = await openArena(kind, path.length + way.length);
    everyTick(arena, (seconds) => arena.host.publish(runner(100, paths[path](seconds))));
    const { worst, unaided } = await shoot(arena, DRAWERS[way]);
    expect(worst).toBeLessThan(0.05);
    expect(unaided).toBeGreaterThan(1);
  });

  test('so is a shared object', async () => {
    const arena = await openArena(kind, 21);
    const world = new SharedWorld(arena.host);
    await arena.room.run(1500);
    const seen = new SharedWorld(arena.page);
    everyTick(arena, (seconds) => world.publish(runner(100, paths.zigzag(seconds))));
    expect((await shoot(arena, () => seen.sample('Runner', 100))).worst).toBeLessThan(0.05);
  });

  test('so is another player, whose own link is as bad', async () => {
    const arena = await openArena(kind, 22);

    const other = new Prediction(arena.addPage('bob'), rules, arena.hostOptions);
    let count = 0;
    const dodge = () => ({ ...push(count), force: count++ % 120 < 60 ? 1 : -1 });
    const draw = (peer) => (other.update(dodge), peer.sample('Runner', 2));
    expect((await shoot(arena, draw, 2)).worst).toBeLessThan(0.05);
  });
});

describe.each(['server', 'page'])('the targets of a shot, with a %s as the host', (kind) => {
  /** Ada has runner 1. The host's runner 100 moves, and its 101 rests. */
  async function openRange(options) {
    const arena = await openArena(kind, 40, { conditions: { delay: 75 }, ...options });
    const { host, page, hostOptions } = arena;
    const rewind = new Rewind(host, { historyMs: 300 });
    everyTick(arena, (seconds) => host.publish(runner(100, { x: seconds })));
    host.publish(runner(101));
    const play = (ms, input) =>
      arena.play(ms, input, 16, () => [...page.peers.values()][0].sampleAll());
    await play(2000);
    const look = () => captureSight(page, hostOptions);
    const idsIn = (sight) =>
      rewind
        .targetsOf('ada', sight, runner(1))
        ?.map(({ id }) => id)
        .sort();
    return { ...arena, rewind, play, look, idsIn };
  }

  test('are what was seen, less the shooter', async () => {
    const { rewind, look } = await openRange();
    const seen = rewind.seenBy('ada', look());
    expect(seen).toHaveLength(3);
    expect(rewind.targetsOf('ada', look(), runner(1))).toEqual(seen.filter(({ id }) => id !== 1));
    expect(rewind.targetsOf('ada', look(), undefined)).toEqual(seen);
    expect(rewind.targetsOf('ada', look(), undefined, 'Head1')).toEqual([]);
  });

  test.each([
    ['teleported', (host) => host.publish(runner(101, { x: 9 }), { teleport: true })],
    ['made anew', (host) => (host.remove('Runner', 101), host.publish(runner(101, { x: 9 })))],
  ])('lack what was %s, until the player has seen that', async (_, respawn) => {
    const { host, play, look, idsIn } = await openRange();
    const sight = look();
    respawn(host);
    expect(idsIn(sight)).toEqual([100]);
    await play(600);
    expect(idsIn(sight)).toEqual([100]);
    expect(idsIn(look())).toEqual([100, 101]);
    await play(3000);
    expect(idsIn(look())).toEqual([100, 101]);
  });

  test('lack what was removed, which `seenBy` still gives', async () => {
    const { host, rewind, look, idsIn } = await openRange();
    host.remove('Runner', 101);
    expect(idsIn(look())).toEqual([100]);
    expect(find(rewind, 101, look())).toEqual(runner(101));
  });

  test('are none for a shooter that has respawned, even within the tick', async () => {
    const { authority, play, look, idsIn } = await openRange();
    const sight = look();
    authority.set('ada', runner(1, { x: 9 }), { teleport: true });
    expect(idsIn(sight)).toBeUndefined();
    await play(600);
    expect([idsIn(sight), idsIn(look())]).toEqual([undefined, [100, 101]]);
    authority.remove('ada');
    expect(idsIn(look())).toBeUndefined();
  });

  test("outlast a jump that the shooter's own step makes", async () => {
    const step = (state, { force }) => ({ ...state, x: state.x + 50 * force });
    const isTeleport = (from, to) => from.x !== to.x;
    const { authority, play, look, idsIn } = await openRange({
      rules: { ...rules, step, isTeleport },
    });
    const [sight, { x }] = [look(), authority.get('ada')];
    await play(300);
    expect(authority.get('ada').x).not.toBe(x);
    expect(idsIn(sight)).toEqual([100, 101]);
  });

  test('are none once the sight is a second old, or if it is empty', async () => {
    const { play, look, idsIn } = await openRange();
    const sight = look();
    await play(850);
    expect(idsIn(sight)).toEqual([100, 101]);
    await play(300);
    expect([idsIn(sight), idsIn(new Uint8Array())]).toEqual([undefined, undefined]);
  });
});

describe('a sight that lies', () => {
  const forge = (to, span, part, bend) =>
    new ByteWriter()
      .u32(toTimestamp(to) >>> 0)
      .varuint(toTimestamp(span))
      .u8(part)
      .u8(bend)
      .toBytes();

  test('reaches no further back than the limit, and not into the future', async () => {
    const arena = await openArena('server', 30);
    const { host, room } = arena;
    const rewind = new Rewind(host, { historyMs: 300 });
    host.on('tick', ({ time }) => host.publish(runner(100, { x: time / 100 })));
    await room.run(3025);
    const agesMs = [];
    for (const back of [-1e7, -500, 0, 200, 290, 310, 1000, 1e7])
      for (const span of [0, 40, 5000, 1e9])
        for (const part of [0, 128, 255])
          for (const bend of [0, 1, 255]) {
            const sight = forge(host.now() - back, span, part, bend);
            agesMs.push(host.now() - 100 * find(rewind, 100, sight).x);
          }
    expect(Math.min(...agesMs)).toBeGreaterThanOrEqual(0);
    // The state that was current at the limit was published up to a tick before it.
    expect(Math.max(...agesMs)).toBeGreaterThan(290);
    expect(Math.max(...agesMs)).toBeLessThanOrEqual(350);
  });

  test('finds nothing on the way of a teleport, nor what was removed before the limit', async () => {
    const { host, room } = await openArena('server', 31);
    const rewind = new Rewind(host);
    host.publish([runner(100), runner(101)]);
    await room.run(100);
    host.publish(runner(100, { x: 10 }), { teleport: true });
    host.remove('Runner', 101);
    await room.run(100);
    const sight = forge(host.now() - 100, 100, 128, 0);
    const seen = () => rewind.seenBy('ada', sight).filter(({ id }) => id >= 100);
    expect(seen()).toEqual([runner(100), runner(101)]);
    await room.run(900);
    expect(seen()).toEqual([runner(100, { x: 10 })]);
  });

  test('is refused with a code if it is no sight at all', async () => {
    const rewind = new Rewind((await openArena('server', 32)).host);
    expect(() => rewind.seenBy('ada', Uint8Array.of(1, 2))).toThrow(
      expect.objectContaining({ code: 'truncated' }),
    );
    expect(() => rewind.seenBy('ada', undefined)).toThrow(/sight must be a Uint8Array/);
  });
});

test('a sight of a crowd is small, and never over 400 bytes', async () => {
  const arena = await openArena('server', 33);
  const { host, page } = arena;
  const crowd = (x) => Array.from({ length: 50 }, (_, id) => runner(100 + id, { x, y: id }));
  everyTick(arena, (seconds) => host.publish(crowd(5 * seconds)));
  const sizes = [];
  const look = () => (page.peers.get('server').sampleAll(), sizes.push(captureSight(page).length));
  await arena.play(5000, push, 16, look);
  expect(sizes.toSorted((a, b) => a - b)[sizes.length >> 1]).toBeLessThan(30);

  for (let id = 0; id < 500; id++)
    await arena.room.run(1, 1, () => host.publish(runner(1000 + id)));
  await arena.play(1500, push, 16, look);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(400);
});

test('release 1.1 reads a sight as we do, less its date', async () => {
  const released = await import(
    `${process.cwd()}/${folderOf(RELEASES[1])}/src/prediction/sight.ts`
  );
  const arena = await openArena('server', 35);
  const { host, page } = arena;
  everyTick(arena, (seconds) =>
    host.publish([runner(100, { x: seconds }), runner(101, { y: seconds })]),
  );
  await arena.play(2000, push, 16, () => page.peers.get('server').sample('Runner', 100));
  const sight = captureSight(page);
  const { times, ...rest } = readSight(sight, host.now());
  expect(times).toBeDefined();
  expect(rest.named.size).toBeGreaterThan(0);
  expect(released.readSight(sight, host.now())).toEqual(rest);
});

test('a rewind leaves out what interest had hidden from the player, but not what it has hidden since', async () => {
  const arena = await openArena('server', 34, { conditions: { delay: 75 } });
  const { host, page, room } = arena;
  const world = new SharedWorld(host);
  host.setInterest(({ x }) => x < 10);
  host.publish([runner(100), runner(101, { x: 20 }), runner(102)]);
  world.publish([runner(200), runner(201, { x: 20 })]);
  await room.run(2000);
  // It is made late, and still knows what is at rest.
  const rewind = new Rewind(host);
  page.peers.get('server').sampleAll();
  const sight = captureSight(page);
  host.publish(runner(102, { x: 20 }));
  await room.run(100);
  const seen = rewind.seenBy(host.peers.get('ada'), sight, 'Runner');
  expect(seen.map(({ id, x }) => [id, x]).sort()).toEqual([1, 100, 102, 200].map((id) => [id, 0]));
  expect(rewind.seenBy('ada', sight, 'Head1')).toEqual([]);
});
