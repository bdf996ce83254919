// Players who leave each other out, and silence that is our own connection's fault.

import { expect, test } from 'vitest';
import { defineMessage } from '../codec/catalog.js';
import { liveCatalogOf } from '../common/internal-types.js';
import { namedSource } from '../common/identity.js';
import { roomWideFilter } from '../common/room-wide.js';
import { feedbackIn } from './testing/forgery.js';
import { head, Network, thing } from './testing/network.js';

const Hit = defineMessage({ name: 'Hit', tag: 20100, fields: { id: 'varuint' } });
const catalog = liveCatalogOf([Hit]);
const roomWide = roomWideFilter(catalog, ['Head1']);
const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Everyone gets everyone's room-wide stream, and the state of those whom it has chosen. */
function room(seed, size, conditions) {
  const network = new Network(seed);
  const players = range(size).map((index) => {
    const player = network.player({ catalog });
    const link = network.link(player);
    const state = network.stream(player, link);
    const sender = player.replica.openStream(link, 'carrier', player.now, roomWide);
    const wide = { ...state, sender, paths: [], sent: [] };
    player.streams.push(wide);
    return Object.assign(player, {
      link,
      state,
      wide,
      source: namedSource(`p${index}`),
      chosen: new Map(),
    });
  });
  const pairs = players.flatMap((to) =>
    players.filter((from) => from !== to).map((from) => [to, from]),
  );
  for (const [to, from] of pairs) {
    const path = network.path(from.wide, to, to.link, conditions, from.source);
    path.track = to.replica.openTrack(to.link, { isRoomWide: true });
    to.replica.peers.limitTo(from.source, roomWide, to.now);
  }
  const toggle = (to, from) => {
    const path = to.chosen.get(from);
    if (path) {
      to.chosen.delete(from);
      Object.assign(path, { down: true, deliver() {} });
      to.replica.closeTrack(path.track, to.now);
    } else to.chosen.set(from, network.path(from.state, to, to.link, conditions, from.source));
    to.replica.peers.limitTo(from.source, path ? roomWide : undefined, to.now);
  };
  return { network, players, pairs, toggle };
}

const numberOf = (to, from) => to.of('join').find(({ name }) => name === from.source.name).peer;

function sendToAll(player, id) {
  const peers = player.of('join').map(({ peer }) => peer);
  const message = { type: 'Hit', id };
  player.replica.messages.send(
    { ticket: id, message, time: player.now, peers, isPublic: true },
    player.now,
  );
  player.wake();
}

test('through any changes of choice under loss, no one leaves, messages arrive once, and each holds what it chose', () => {
  for (let seed = 0; seed < 25; seed++) {
    const { network, players, pairs, toggle } = room(seed, 3, { loss: 0.15, jitter: 40 });
    const pick = (items) => items[Math.floor(network.random() * items.length)];
    const own = new Map(players.map((player) => [player, { objects: {}, hits: [] }]));
    for (const player of players) player.publish(head(1, 0));
    network.run(2000);
    for (let step = 1; step <= 120; step++) {
      const player = pick(players);
      const { objects, hits } = own.get(player);
      const id = pick(range(6));
      pick([
        () => toggle(...pick(pairs)),
        () => (player.publish(thing(id, step)), (objects[`3:${id}`] = step)),
        () => (
          player.publish([head(1, step), thing(id, step)]),
          Object.assign(objects, { '1:1': step, [`3:${id}`]: step })
        ),
        () => (player.remove(3, id), delete objects[`3:${id}`]),
        () => (sendToAll(player, step), hits.push(step)),
      ])();
      network.run(pick([1, 20, 100]));
    }
    network.run(8000);

    for (const [to, from] of pairs) {
      const peer = numberOf(to, from);
      const { objects, hits } = own.get(from);
      const held = Object.fromEntries(
        [...to.seen.get(peer)].map(([key, { position }]) => [key, position.x]),
      );
      expect(held, `seed ${seed}`).toEqual({
        ...(to.chosen.has(from) && objects),
        '1:1': objects['1:1'] ?? 0,
      });
      const heard = to.of('message').filter((event) => event.peer === peer);
      expect(
        heard.map(({ message }) => message.id),
        `seed ${seed}`,
      ).toEqual(hits);
    }
    const trouble = players.flatMap(({ events }) =>
      events.filter(({ kind, code }) => code || kind === 'leave' || kind === 'error'),
    );
    expect(trouble, `seed ${seed}`).toEqual([]);
  }
});

test('a message still follows the state of a player who is chosen, and does not wait for that of one who is not', () => {
  const { network, players, toggle } = room(1, 3, {});
  const [a, near, far] = players;
  toggle(near, a);
  network.run(2000);
  near.chosen.get(a).stalledUntil = network.now + 1000;
  a.publish(thing(1, 1));
  sendToAll(a, 1);
  network.run(500);
  expect([near, far].map((each) => each.of('message').length)).toEqual([0, 1]);
  network.run(1000);
  expect(
    near.events.filter(({ kind }) => /state|message/.test(kind)).map(({ kind }) => kind),
  ).toEqual(['state', 'message']);
});

test('a large object comes back with the player who has it', () => {
  const { network, players, toggle } = room(1, 2, {});
  const [a, b] = players;
  a.publish({ type: 'Unknown', tag: 30000, data: new Uint8Array(5000) });
  const sizes = range(3).map(() => (toggle(b, a), network.run(4000), b.view.size));
  expect(sizes).toEqual([1, 0, 1]);
});

test('a room-wide stream has no feedback and none of the other objects, so it idles while its player moves', () => {
  const { network, players, toggle } = room(1, 2, {});
  const [a, b] = players;
  toggle(a, b);
  network.run(5000);
  a.wide.sent.length = a.state.sent.length = 0;
  for (let step = 0; step < 300; step++) {
    for (const player of players) player.publish(thing(1, step));
    network.run(33);
  }
  const feedbackOn = ({ sent }) => sent.flatMap(({ packet }) => feedbackIn(packet));
  expect(feedbackOn(a.state).length).toBeGreaterThan(10);
  expect(feedbackOn(a.wide)).toEqual([]);
  // Keepalives, and the list of its types for viewers.
  expect(a.wide.sent.length).toBeLessThan(25);
});

test.each([
  [20_000, [], [undefined]],
  [40_000, ['timeout'], ['peer-left']],
])('an interruption of our own for %i ms ends in the leaves %j', (outageMs, leaves, outcomes) => {
  const { network, players } = room(1, 2, {});
  const [a, b] = players;
  network.run(2000);
  const setDown = (isDown) => {
    for (const { link, wide } of players) link.isInterrupted = wide.paths[0].down = isDown;
  };
  setDown(true);
  sendToAll(a, 1);
  network.run(outageMs);
  setDown(false);
  network.run(3000);
  expect(a.of('leave').map(({ reason }) => reason)).toEqual(leaves);
  expect(a.of('receipt').map(({ code }) => code)).toEqual(outcomes);
  expect(b.of('message').length).toBe(leaves.length ? 0 : 1);
});
