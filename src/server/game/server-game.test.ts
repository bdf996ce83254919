import { describe, expect, test, vi } from 'vitest';
import { defineMessage } from '../../codec/catalog.js';
import { ByteWriter } from '../../codec/byte-writer.js';
import { keyOf } from '../../common/identity.js';
import { MEMBER } from '../../common/internal-types.js';
import { thing } from '../../replication/testing/network.js';
import { DeltasWriter } from '../../replication/wire/delta/deltas-record.js';
import { watch } from '../../session/testing/simulated-room.js';
import { SharedWorld } from '../../world/shared-world.js';
import { SimulatedServer } from '../testing/simulated-server.js';

const Note = defineMessage({ name: 'Note', tag: 20100, fields: { id: 'varuint' } });
const note = (id) => ({ type: 'Note', id });

function open(seed, options) {
  const room = new SimulatedServer(seed, { types: [Note], ...options });
  room.story = [];
  for (const type of ['join', 'drop', 'return', 'leave', 'close'])
    room.game.on(type, ({ peer, reason }) =>
      room.story.push([peer?.id, reason ?? type].join(' ').trim()),
    );
  return room;
}

function notesOf(session) {
  const ids = [];
  session.on('Note', ({ message }) => ids.push(message.id));
  return ids;
}

const idsSeenBy = (page) =>
  page.peers
    .get('server')
    .sampleAll({ mode: 'immediate' })
    .map(({ id }) => id)
    .sort((a, b) => a - b);

describe('ticks', () => {
  test('do not drift, though every timer is late', async () => {
    const room = open(1, { tickRate: 60 });
    const ticks = [];
    room.game.on('tick', (tick) => ticks.push({ ...tick, at: room.game.now() }));
    await room.run(60_000);
    expect(ticks.length).toBe(3601);
    expect(ticks.every(({ tick, dt }, index) => tick === index && dt === 1 / 60)).toBe(true);
    expect(ticks.at(-1).time - ticks[0].time).toBeCloseTo(60_000, 6);
    expect(Math.max(...ticks.map(({ at, time }) => at - time))).toBeLessThanOrEqual(1);
  });

  test('catch up on a short stall, skip a long one, and go on after a listener throws', async () => {
    const room = open(2);
    const { game } = room;
    const ticks = [];
    game.on('tick', ({ tick }) => {
      ticks.push(tick);
      if (tick === 1) throw new Error('oops');
    });
    await room.run(120);
    for (const stallMs of [200, 1200]) {
      game.now = () => room.network.now + 5000 + stallMs;
      await room.run(50);
    }
    expect(ticks).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 23, 24, 25, 26, 27, 28]);
    expect(room.errors.map(({ code }) => code)).toEqual(['listener-failed']);
  });
});

describe('seats', () => {
  test('a leave listener that a missed message cuts short is reported', async () => {
    const room = open(1);
    for (const id of ['ada', 'bo']) room.page(id);
    await room.run(1000);
    const saved = [];
    const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    room.game.on('leave', async ({ peer }) => {
      await room.game.send(note(1));
      saved.push(peer.id);
    });
    room.game.close();
    await room.run(10);
    expect([saved, log.mock.calls.join()]).toEqual([
      ['bo'],
      expect.stringContaining("'leave' listener"),
    ]);
    log.mockRestore();
  });

  test('a listener that returns its send has not failed when a player leaves', async () => {
    const room = open(1);
    const { game } = room;
    for (const id of ['ada', 'bo']) notesOf(room.page(id));
    await room.run(1000);
    game.on('tick', () => game.send(note(1)));
    game.on('tick', async () => await game.send(note(2)));
    game.on('leave', () => game.send(note(3)));
    await room.run(200);
    game.kick('ada');
    await room.run(500);
    expect([room.story.at(-1), room.errors]).toEqual(['ada closed', []]);

    game.on('leave', () => game.send(note(-1)));
    notesOf(room.page('cy'));
    await room.run(500);
    game.kick('bo');
    await room.run(500);
    expect(room.errors.map(({ code }) => code)).toEqual(['listener-failed']);
  });

  test('a player who is cut off keeps its peer, its objects and its messages', async () => {
    const room = open(3, { seatMs: 20_000 });
    const page = room.page('ada');
    const notes = notesOf(page);
    page.publish(thing(1, 5));
    await room.run(1000);
    const peer = room.game.peers.get('ada');
    room.set({ down: true });
    await room.run(12_000);
    const sent = watch(room.game.send(note(1)));
    room.game.publish(thing(7, 0));
    expect([room.game.players.get('ada').isConnected, peer.get('Object1', 1).position.x]).toEqual([
      false,
      5,
    ]);
    room.set({ down: false });
    await room.run(4000);
    expect(room.story).toEqual(['ada join', 'ada drop', 'ada return']);
    expect([room.game.peers.get('ada') === peer, sent.outcome, notes, idsSeenBy(page)]).toEqual([
      true,
      'delivered',
      [1],
      [7],
    ]);
  });

  test('a page that reloads keeps its peer, and all that it had published is removed', async () => {
    const room = open(3);
    const { game } = room;
    new SharedWorld(game);
    const first = room.page('ada');
    const world = new SharedWorld(first);
    await room.run(1000);
    first.publish([
      thing(1, 5),
      thing(2, 5),
      { type: 'Unknown', tag: 30_000, data: Uint8Array.of(7) },
    ]);
    world.publish(thing(9, 5));
    await room.run(500);
    first.remove('Object1', 2);
    await room.run(100);
    const peer = game.peers.get('ada');
    const [removed, removedOfOurs] = [[], []];
    game.on('remove', ({ objectType, id }) => removed.push(`${objectType} ${id}`));
    const change = game.internalObserver.change.bind(game.internalObserver);
    game.internalObserver.change = (from, layout, id, object) => {
      if (!object) removedOfOurs.push(layout.base?.name ?? layout.name);
      change(from, layout, id, object);
    };

    room.leave(first, { crash: true });
    room.page('ada').publish(thing(3, 1));
    await room.run(1000);
    expect(room.story).toEqual(['ada join', 'ada drop', 'ada return']);
    expect(game.peers.get('ada')).toBe(peer);
    expect(removed.sort()).toEqual(['Object1 1', 'Unknown 7']);
    expect(removedOfOurs).toEqual(expect.arrayContaining([MEMBER.name, 'Object1']));
    expect(peer.sampleAll({ mode: 'immediate' }).map(({ id }) => id)).toEqual([3]);
  });

  test('a seat is held for seatMs after the drop, and the room ends with the last', async () => {
    const room = open(4, { seatMs: 45_000 });
    const page = room.page('ada');
    await room.run(1000);
    room.leave(page, { crash: true });
    const sent = watch(room.game.send(note(1)));
    await room.run(49_000);
    expect(room.story).toEqual(['ada join', 'ada drop']);
    await room.run(1500);
    expect(room.story.slice(2)).toEqual(['ada timeout', 'close']);
    expect([room.game.closed, sent.outcome, [...room.vacated]]).toEqual([
      true,
      'peer-left',
      [['ada', undefined]],
    ]);
  });

  test('a page that returns after replication has let go of it gets everything again', async () => {
    const room = open(5, { seatMs: 60_000, conditions: { loss: 0.1 } });
    const page = room.page('ada');
    page.publish([thing(1, 0), thing(2, 0)]);
    room.game.publish([thing(7, 0), thing(8, 0)]);
    await room.run(2000);
    room.set({ down: true });
    page.remove('Object1', 1);
    room.game.remove('Object1', 7);
    await room.run(40_000);
    room.set({ down: false });
    await room.run(8000);
    const [notes, heard] = [page, room.game].map(notesOf);
    const sent = [room.game.send(note(1)), page.send(note(2))].map(watch);
    await room.run(2000);
    expect(room.story).toEqual(['ada join', 'ada drop', 'ada return']);
    expect(
      room.game.peers
        .get('ada')
        .sampleAll()
        .map(({ id }) => id),
    ).toEqual([2]);
    expect([idsSeenBy(page), notes, heard]).toEqual([[8], [1], [2]]);
    expect(sent.map(({ outcome }) => outcome)).toEqual(['delivered', 'delivered']);
  });

  test('a kick from inside a listener ends one player, after that listener', async () => {
    const room = open(6);
    const [ada, bob] = ['ada', 'bob'].map((id) => room.page(id));
    room.game.on('Note', ({ peer }) => room.game.kick(peer, 'No notes'));
    await room.run(500);
    void ada.send(note(1));
    await room.run(500);
    room.game.publish(thing(1, 0));
    await room.run(500);
    expect(room.story.slice(2)).toEqual(['ada closed']);
    expect([...room.vacated]).toEqual([['ada', { code: 'kicked', message: 'No notes' }]]);
    expect([idsSeenBy(ada), idsSeenBy(bob)]).toEqual([[], [1]]);
  });

  test.each(['join', 'tick', 'Note', 'leave'])(
    'a room can be closed from a %s listener',
    async (type) => {
      const room = open(7);
      const [ada] = ['ada', 'bob'].map((id) => room.page(id));
      room.game.on(type, () => room.game.peers.size && room.game.close());
      void ada.send(note(1));
      await room.run(500);
      room.game.kick('ada');
      await room.run(500);
      const count = (word) => room.story.filter((line) => line.endsWith(word)).length;
      expect([room.story.at(-1), count('closed'), room.vacated.size]).toEqual([
        'close',
        count('join'),
        2,
      ]);
      expect(room.errors).toEqual([]);
    },
  );
});

describe('interest', () => {
  /** Its bytes are unlikely to be in a packet by chance. */
  const SECRET = 0x1abcdef1;

  function expectUntold(page, id) {
    const bytes = Buffer.from(new ByteWriter().varuint(id).toBytes());
    const { objects } = [...page.player.replica.peers.byNumber.values()][0];
    expect(page.packets.some((packet) => Buffer.from(packet).includes(bytes))).toBe(false);
    expect(objects.removalOf(keyOf(3, id))).toBeUndefined();
  }

  test('a player learns nothing of what is hidden from it, whenever it joins or returns', async () => {
    const room = open(8, { conditions: { loss: 0.1 }, seatMs: 60_000 });
    const { game } = room;
    game.setInterest((object, peer) => peer.id === 'spy' || object.id < SECRET);
    game.publish([thing(1, 0), thing(SECRET, 0), thing(SECRET + 1, 0)]);
    game.on('join', ({ peer }) => game.send(note(1), { to: peer }));
    game.on('tick', ({ tick }) => game.publish([thing(1, tick), thing(SECRET, tick)]));
    await room.run(100);
    game.remove('Object1', SECRET + 1);
    const [ada, spy] = ['ada', 'spy'].map((id) => room.page(id));
    const notes = notesOf(ada);
    await room.run(2000);
    game.publish(thing(SECRET + 2, 0));
    game.remove('Object1', SECRET + 2);
    void game.send(note(SECRET + 3), { to: 'spy' });
    void game.send(note(2));
    await room.run(2000);
    room.setFor(ada, { down: true });
    await room.run(32_000);
    room.setFor(ada, { down: false });
    await room.run(6000);

    expect([idsSeenBy(ada), idsSeenBy(spy), notes]).toEqual([[1], [1, SECRET], [1, 2]]);
    for (const id of [0, 1, 2, 3]) expectUntold(ada, SECRET + id);
    expect(() => expectUntold(spy, SECRET)).toThrow();
  });

  test('what stands still comes and goes as its player moves', async () => {
    const room = open(9);
    const page = room.page('ada');
    let x = 0;
    room.game.setInterest(({ position }) => Math.abs(position.x - x) < 5);
    room.game.publish([thing(1, 0), thing(2, 100)]);
    await room.run(500);
    expect(idsSeenBy(page)).toEqual([1]);
    x = 100;
    await room.run(300);
    expect(idsSeenBy(page)).toEqual([2]);
  });

  test('a function that throws hides the object, and the rest go on', async () => {
    const room = open(10);
    const page = room.page('ada');
    room.game.setInterest(({ id }) => id === 1 || undefined.x);
    await room.run(500);
    room.game.publish([thing(1, 0), thing(2, 0)]);
    await room.run(500);
    expect([idsSeenBy(page), room.errors[0].code]).toEqual([[1], 'listener-failed']);
  });
});

test("a player's object with the id of the server's changes nothing for anyone", async () => {
  const room = open(11);
  const [ada, eve] = ['ada', 'eve'].map((id) => room.page(id));
  room.game.publish(thing(1, 5));
  eve.publish([thing(1, 666), thing(2, 666)]);
  await room.run(500);
  eve.remove('Object1', 1);
  await room.run(500);
  expect([...ada.peers.keys(), ...idsSeenBy(ada)]).toEqual(['server', 1]);
  expect(ada.peers.get('server').get('Object1', 1).position.x).toBe(5);
});

test('a server backs off for a tight link', async () => {
  const room = open(12, { conditions: { bitrate: 200_000 } });
  room.page('ada');
  const noisy = (id) => thing(id, 1e6 * room.network.random());
  room.game.on('tick', () => room.game.publish(Array.from({ length: 500 }, (_, id) => noisy(id))));
  await room.run(6000);
  const { sendBitrate, roundTripMs } = room.game.players.get('ada').stats();
  expect(sendBitrate).toBeGreaterThan(120_000);
  expect(roundTripMs).toBeLessThan(200);
});

describe('a crowd', () => {
  const ids = Array.from({ length: 60 }, (_, id) => id);
  const xOf = (id, tick) => Math.fround(id % 7 ? Math.sin(id + tick / 9) : tick >> 4);

  /** Each page notes every state that is not the one published. Half of them have an interest. */
  async function play(seed, conditions) {
    const room = open(seed, {
      conditions,
      precision: seed % 2 ? { distance: 2 ** -20 } : undefined,
    });
    const wrong = [];
    const pages = ids.slice(0, 20).map((id) => room.page(String(id)));
    for (const page of pages)
      page.on('Object1', ({ object: { id, time, position } }) => {
        if (Math.abs(position.x - xOf(id, time)) > 1e-5) wrong.push([page.name, id, time]);
      });
    room.game.setInterest((object, peer) => peer.id % 4 || (object.id + (object.time >> 3)) % 5);
    let last;
    const stop = room.game.on('tick', ({ tick }) => {
      last = tick;
      room.game.publish(ids.map((id) => thing(id, xOf(id, tick), { time: tick })));
    });
    await room.run(2500);
    stop();
    await room.run(2000);
    for (const page of pages) {
      const wanted = ids.filter((id) => page.name % 4 || (id + (last >> 3)) % 5);
      const held = wanted.map((id) => page.peers.get('server').get('Object1', id).position.x);
      expect(idsSeenBy(page)).toEqual(wanted);
      held.forEach((x, at) => expect(x).toBeCloseTo(xOf(wanted[at], last), 5));
    }
    expect([...wrong, ...pages.flatMap(({ errors }) => errors)]).toEqual([]);
  }

  test.each([20, 21])('on lossy links gets the states that were published (seed %i)', (seed) =>
    play(seed, { loss: 0.1, delay: 30, jitter: 60 }),
  );

  test('shares the work of coding deltas', async () => {
    const coded = vi.spyOn(DeltasWriter.prototype, 'add');
    await play(22, {});
    expect(coded.mock.calls.length).toBeGreaterThan(1000);
    expect(coded.mock.calls.length).toBeLessThan((20 * 60 * 50) / 4);
    coded.mockRestore();
  });

  test('gets what is published between ticks in a few packets', async () => {
    const room = open(23);
    const [page] = ids.slice(0, 30).map((id) => room.page(String(id)));
    await room.run(1000);
    const before = page.packets.length;
    await room.run(1000, 2, (turn) => room.game.publish(thing(turn % 30, turn)));
    await room.run(100);
    expect(page.peers.get('server').get('Object1', 19).position.x).toBe(499);
    expect(page.packets.length - before).toBeLessThan(70);
  });
});
