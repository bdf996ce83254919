// What `send` and `close` promise, through outages, lost seats and goodbyes that overtake.

import { describe, expect, test, vi } from 'vitest';
import { defineMessage, defineType } from '../codec/index.js';
import { LINGER_MS } from '../common/limits.js';
import { thing } from '../replication/testing/network.js';
import { SimulatedServer } from '../server/testing/simulated-server.js';
import { SharedWorld } from '../world/shared-world.js';
import { range, TYPE, WorldRoom } from '../world/testing/worlds.js';
import { SimulatedRoom, watch } from './testing/simulated-room.js';

const Hit = defineMessage({ name: 'Hit', tag: 20100, fields: { id: 'varuint' } });
const types = [Hit];
const hit = (id) => ({ type: 'Hit', id });
const BAD = { loss: 0.1, delay: 80, jitter: 20 };
const outcomes = (sends) => [...new Set(sends.map(({ outcome }) => outcome))];

function hitsAt(session) {
  const ids = [];
  session.on('Hit', ({ message }) => ids.push(message.id));
  return ids;
}

async function onServer(seed, options) {
  const room = new SimulatedServer(seed, { types, conditions: BAD, ...options });
  const page = room.page('ada');
  const [atPage, atServer] = [hitsAt(page), hitsAt(room.game)];
  await room.run(1500);
  return { room, game: room.game, page, atPage, atServer };
}

async function inMesh(seed, options) {
  const room = new SimulatedRoom(seed, { types, conditions: BAD, ...options });
  const [a, b] = room.add('a', 'b');
  const atB = hitsAt(b);
  await room.run(2000);
  return { room, a, b, atB };
}

describe('while a player keeps its seat', () => {
  const ways = {
    both: () => true,
    up: (from) => from.name === 'ada',
    down: (_, to) => to.name === 'ada',
  };

  test.each([
    [3500, 'both'],
    [9000, 'both'],
    [9000, 'up'],
    [9000, 'down'],
    [45_000, 'both'],
    [45_000, 'down'],
    [100_000, 'both'],
  ])('messages arrive once and in order through %i ms without %s', async (outageMs, way) => {
    const { room, game, page, atPage, atServer } = await onServer(outageMs, { seatMs: 120_000 });
    const server = page.peers.get('server');
    const sends = [];
    await room.run(outageMs + 3000, 250, (step) => {
      room.set({ down: step >= 4 && 250 * (step - 4) < outageMs }, ways[way]);
      const to = [undefined, 'server', server][step % 3];
      sends.push(watch(page.send(hit(step), { to })), watch(game.send(hit(step))));
    });
    await room.run(5000);
    expect([atServer, atPage]).toEqual(Array(2).fill(range(sends.length / 2)));
    expect([outcomes(sends), page.errors, room.errors]).toEqual([['delivered'], [], []]);
  });

  test('a message whose receipt was lost is not repeated, however long the outage', async () => {
    const { room, game, atPage } = await onServer(1, { seatMs: 120_000 });
    room.set({ down: true }, ways.up);
    const sent = watch(game.send(hit(1)));
    await room.run(1000);
    room.set({ down: true });
    await room.run(90_000);
    room.set({ down: false });
    await room.run(4000);
    expect([atPage, sent.outcome]).toEqual([[1], 'delivered']);
  });

  test('what is sent during a reload waits for the new page, and what the old one may have had rejects', async () => {
    const { room, game, page } = await onServer(2, { conditions: {} });
    const early = watch(game.send(hit(1)));
    room.leave(page);
    await room.run(500);
    const late = watch(game.send(hit(2)));
    await room.run(2000);
    const atNewPage = hitsAt(room.page('ada'));
    await room.run(1000);
    expect([early.outcome, late.outcome, atNewPage]).toEqual(['peer-left', 'delivered', [2]]);
  });

  test.each([8000, 45_000])('it keeps what it holds through %i ms', async (outageMs) => {
    const { room, game, page } = await onServer(3, { seatMs: 60_000 });
    const [ruled, world] = [new SharedWorld(game), new SharedWorld(page)];
    world.publish(thing(1, 5), { hold: true });
    world.publish(thing(2, 6), { leavesWithOwner: true });
    await room.run(1500);
    room.set({ down: true });
    await room.run(outageMs);
    room.set({ down: false });
    await room.run(4000);
    for (const id of [1, 2]) world.publish(thing(id, 7));
    await room.run(1000);
    expect(
      [1, 2].map((id) => [ruled.ownerOf(TYPE, id).id, ruled.get(TYPE, id).position.x]),
    ).toEqual(Array(2).fill(['ada', 7]));
  });
});

describe('when the seat is lost', () => {
  test('every message that did not arrive rejects, on both sides', async () => {
    const { room, game, page, atPage, atServer } = await onServer(4);
    const [up, down] = [[], []];
    room.set({ down: true });
    await room.run(30_000, 500, (step) => {
      up.push(watch(page.send(hit(step))));
      if (game.peers.size) down.push(watch(game.send(hit(step))));
    });
    expect([outcomes(up), outcomes(down)]).toEqual([['peer-unreachable'], ['peer-left']]);
    expect([up[0].error.missed, atPage, atServer]).toEqual([
      [{ peer: 'server', code: 'peer-unreachable' }],
      [],
      [],
    ]);
  });

  test('what was meant for it does not reach the next', async () => {
    const { room, page, atServer } = await onServer(5);
    room.set({ down: true });
    const sends = [];
    await room.run(8000, 1000, (step) => sends.push(watch(page.send(hit(step)))));
    page.messenger.noteSeat('server');
    const next = watch(page.send(hit(99)));
    room.set({ down: false });
    await room.run(3000);
    expect([outcomes(sends), next.outcome, atServer]).toEqual([['peer-left'], 'delivered', [99]]);
  });
});

describe('a send that gives up', () => {
  test.each([
    ['lost', () => ({ down: true })],
    ['stuck on the way', (ms, { network }) => ({ stalledUntil: network.now + ms })],
  ])('does not arrive after an outage in which packets are %s', async (_, outage) => {
    for (const outageMs of [4000, 9000]) {
      const { room, page, atServer } = await onServer(outageMs);
      const controller = new AbortController();
      room.set(outage(outageMs, room));
      const sends = [
        page.send(hit(0)),
        page.send(hit(1), { timeoutMs: 1000 }),
        page.send(hit(2), { signal: controller.signal }),
        page.send(hit(3), { timeoutMs: 30_000 }),
      ].map(watch);
      await room.run(1500);
      controller.abort({ code: 'changed my mind' });
      await room.run(outageMs - 1500);
      room.set({ down: false });
      await room.run(4000);
      expect(atServer).toEqual([0, 3]);
      expect(sends.map(({ outcome }) => outcome)).toEqual([
        'delivered',
        'timeout',
        'changed my mind',
        'delivered',
      ]);
      expect(sends[1].error.missed).toEqual([{ peer: 'server', code: 'timeout' }]);
    }
  });

  test.each(['mesh', 'sfu'].flatMap((kind) => [1, 2, 3].map((seed) => [kind, seed])))(
    'never holds up, repeats or reorders the others (%s, seed %i)',
    async (kind, seed) => {
      const conditions = { ...BAD, loss: 0.25, duplicates: 0.05 };
      const { room, a, atB } = await inMesh(seed, { kind, conditions });
      const { random } = room.network;
      const sends = [];
      await room.run(9000, 10, (step) => {
        room.set({ down: step > 100 && step < 480 });
        a.publish(thing(1, step));
        const timeoutMs = step % 10 ? 1500 * random() : undefined;
        sends.push(watch(a.send(hit(step), { timeoutMs })));
      });
      await room.run(3000);
      const resolved = range(sends.length).filter((id) => sends[id].outcome === 'delivered');
      expect(atB).toEqual([...new Set(atB)].sort((x, y) => x - y));
      expect(atB).toEqual(expect.arrayContaining(resolved));
      expect(resolved).toEqual(expect.arrayContaining(range(90).map((id) => 10 * id)));
      expect(resolved.filter((id) => id > 700 && id % 10).length).toBeGreaterThan(10);
      expect(outcomes(sends).sort()).toEqual(['delivered', 'timeout']);
    },
  );

  test('sends nothing if it is aborted already, and names a wrong option', async () => {
    const { room, a, atB } = await inMesh(1);
    const options = [
      { signal: AbortSignal.abort({ code: 'no' }) },
      { timeoutMs: NaN },
      { signal: 1 },
    ];
    const sends = options.map((each) => watch(a.send(hit(1), each)));
    await room.run(1000);
    expect([atB, ...sends.map(({ error }) => error.path ?? error.code)]).toEqual([
      [],
      'no',
      'timeoutMs',
      'signal',
    ]);
  });

  test('is an error event if no one awaits it', async () => {
    const { room, a } = await inMesh(1);
    room.set({ down: true });
    void a.send(hit(1), { timeoutMs: 100 });
    await room.run(200);
    expect(a.errors.map(({ code }) => code)).toEqual(['timeout']);
  });
});

describe.each(['mesh', 'sfu'])('a game that closes in a room by %s', (kind) => {
  test.each(range(16))('first delivers its last state and messages (seed %i)', async (seed) => {
    const room = new WorldRoom(seed, { kind, types, conditions: BAD });
    const players = await room.gather('a', 'b', 'c');
    const leaver = players[seed % 3];
    const heard = players.filter((each) => each !== leaver).map(hitsAt);
    leaver.world.publish(thing(1, 1));
    await room.run(1500);
    leaver.world.publish([thing(1, 2), thing(2, 2)]);
    const sent = seed % 2 ? watch(leaver.send(hit(1))) : undefined;
    expect(await room.close(leaver)).toBeLessThan(LINGER_MS);
    await room.run(7000);
    expect([room.xs(1), room.xs(2)]).toEqual([[2], [2]]);
    if (sent) expect([sent.outcome, heard]).toEqual(['delivered', [[1], [1]]]);
  });

  test('waits no longer than it says, and rejects what is not confirmed', async () => {
    const { room, a } = await inMesh(1, { kind });
    room.set({ down: true });
    const sent = watch(a.send(hit(1)));
    expect([await room.close(a), sent.outcome]).toEqual([LINGER_MS + 1, 'closed']);
  });
});

test('messages that wait out an outage cost under ten packets a second', async () => {
  for (const seed of range(10)) {
    const { room, a, atB } = await inMesh(seed, { timeoutMs: 30_000 });
    room.set({ down: true });
    await room.run(500, 50, (id) => void a.send(hit(id)));
    const { sent } = a.player.streams[0];
    const before = sent.length;
    await room.run(8000);
    expect(sent.length - before).toBeLessThan(80);
    room.set({ down: false });
    await room.run(2000);
    expect(atB).toEqual(range(10));
  }
});

test('a message that nothing listens for is worth one warning', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
  const { room, a, b } = await inMesh(1);
  for (const id of range(3)) for (const each of [a, b]) void each.send(hit(id));
  await room.run(2000);
  expect(warn.mock.calls).toEqual([[expect.stringContaining("game.on('Hit'")]]);
  warn.mockRestore();
});

test('text that is cut inside an emoji arrives as TextEncoder would have it', async () => {
  const fields = { name: 'string', names: { type: 'array', of: 'string' } };
  const Tag = defineType({ name: 'Tag', tag: 20000, fields });
  const Say = defineMessage({ name: 'Say', tag: 20101, fields });
  const { room, a, b } = await inMesh(1, { types: [Hit, Tag, Say] });
  const cuts = ['Ada 👩‍🚀'.slice(0, 5), '😀😀'.slice(1), '\udc00\ud800', '😀'];
  const mended = cuts.map((cut) => new TextDecoder().decode(new TextEncoder().encode(cut)));
  const said = watch(b.waitFor('Say'));
  a.publish({ type: 'Tag', id: 1, name: cuts[0], names: cuts });
  void a.send({ type: 'Say', name: cuts[0], names: cuts });
  await room.run(2000);
  expect([b.peers.get('a').get('Tag', 1), said.outcome.message]).toMatchObject(
    Array(2).fill({ name: mended[0], names: mended }),
  );
});
