// Random games of 2 to 8 players, under loss, crashes and partitions.

import { describe, expect, test } from 'vitest';
import { thing } from '../replication/testing/network.js';
import { watch } from '../session/testing/simulated-room.js';
import { nameOf, range, TYPE, WorldRoom } from './testing/worlds.js';

const HISTORIES = Number(process.env.WORLD_HISTORIES ?? 7);
const IDS = range(8);
/** These are made at the start, and no one removes them. */
const LASTING = [100, 101, 102, 103];

async function play(seed, kind, { splits }) {
  const room = new WorldRoom(seed, { kind, timeoutMs: 2000 });
  const { random } = room.network;
  const pick = (items) => items[Math.floor(random() * items.length)];
  // A timeout of 2 s is quick to simulate, and more loss than this would now and then reach it.
  room.conditions = {
    loss: random() * (splits ? 0.3 : 0.15),
    delay: 10 + random() * 60,
    jitter: random() * 40,
  };
  let count = 0;
  const add = () => room.add(`p${count++}`)[0];
  for (let size = 2 + (seed % 7); size > 0; size--) add();
  // A busy player is never silent for long.
  const chatter = () => room.sessions.forEach((session) => session.publish(thing(0, 0)));
  await room.run(4000, 200, chatter);
  for (const id of LASTING) pick(room.sessions).world.publish(thing(id, 0));
  await room.run(1500, 200, chatter);

  const claims = [];
  let x = 0;
  let lastArrival = 0;
  await room.run(15_000, 50, (step) => {
    if (step % 4 === 0) chatter();
    const session = pick(room.sessions);
    const { world } = session;
    const id = pick([...IDS, ...LASTING]);
    const roll = random();
    if (!world.get(TYPE, id)) {
      if (IDS.includes(id))
        world.publish(thing(id, ++x), { hold: roll < 0.1, leavesWithOwner: roll > 0.8 });
    } else if (!world.controls(TYPE, id))
      claims.push([session, watch(world.claim(TYPE, id, { hold: roll < 0.1 }))]);
    else if (roll < 0.5) world.publish(thing(id, ++x));
    else if (roll < 0.6) world.hold(TYPE, id);
    else if (roll < 0.75) world.release(TYPE, id);
    else if (roll < 0.85 && world.host !== 'self') world.give(TYPE, id, world.host);
    else if (IDS.includes(id)) world.remove(TYPE, id);

    const fate = random();
    // Someone must stay who has had time to hear of the objects.
    const mayLeave = room.sessions.length > 1 && step - lastArrival > 40;
    if (fate < 0.012 && mayLeave)
      room.leave(
        random() < 0.6 ? (room.sessions.find(({ world }) => world.isHost) ?? session) : session,
        { crash: random() < 0.5 },
      );
    else if (fate > 0.99 && room.sessions.length < 8) [lastArrival] = [step, add()];
    else if (splits && fate > 0.5 && fate < 0.512) {
      const side = room.sessions.filter(() => random() < 0.5);
      room.set({ down: false });
      room.set({ down: random() < 0.7 }, (from, to) => side.includes(from) !== side.includes(to));
    }
  });
  room.set({ down: false, loss: 0.02 });
  await room.run(16_000, 200, chatter);
  return { room, claims };
}

/** By id, the owners that a session's events add up to. Each event must follow from those before. */
function ownersByEvents(session) {
  const owners = new Map();
  for (const { type, id, owner, previous } of session.told.filter(
    (event) => event.type !== 'host',
  )) {
    expect(owners.has(id)).toBe(type !== 'add');
    if (type === 'owner') expect(previous).toBe(owners.get(id));
    if (type === 'remove') owners.delete(id);
    else owners.set(id, owner);
  }
  return owners;
}

describe.each([
  ['mesh', false],
  ['mesh', true],
  ['sfu', false],
  ['sfu', true],
])('by %s, with splits: %s', (kind, splits) => {
  test.each(range(HISTORIES))(
    'history %i ends in one host, and one owner and state for each object',
    async (seed) => {
      const { room, claims } = await play(seed, kind, { splits });
      const names = room.sessions.map(({ name }) => name);
      expect(room.hosts()).toEqual([expect.toBeOneOf(names)]);
      for (const id of [...IDS, ...LASTING]) {
        expect([id, room.owners(id).length]).toEqual([id, 1]);
        if (LASTING.includes(id) && !splits) expect(names).toContain(room.owners(id)[0]);
        expect([id, room.xs(id).length]).toEqual([id, 1]);
        const movers = room.sessions.filter(({ world }) => world.controls(TYPE, id));
        expect(movers.map(({ name }) => name)).toEqual(room.owners(id).filter(Boolean));
        for (const session of room.sessions)
          expect(nameOf(ownersByEvents(session).get(id), session)).toBe(room.owners(id)[0]);
      }
      expect(claims.filter(([, { outcome }]) => outcome === 'pending')).toEqual([]);
      for (const session of room.sessions) {
        const requests = [...session.peers.values()]
          .flatMap((peer) => [...peer.internal.values()])
          .filter(({ object }) => object.type === '$request');
        expect([session.errors, requests], 'and nothing is still being asked for').toEqual([
          [],
          [],
        ]);
      }
    },
  );
});
