// Streams that many receive: players ask for what they lack, and viewers wait for the carousel.

import { describe, expect, test } from 'vitest';
import { feedbackIn, forge } from './testing/forgery.js';
import { bitrateOf, head, Network, thing } from './testing/network.js';
import { ReleasedReplica } from './testing/released.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);

function room(seed, size, conditions, viewerCount = 0) {
  const network = new Network(seed);
  const [players, viewers] = [size, viewerCount].map((count) =>
    range(count).map(() => network.player()),
  );
  return { network, players, viewers, ...network.room(players, conditions, viewers) };
}

test('a player has a large scene long before a viewer, by asking for what was lost', () => {
  const { network, players, viewers } = room(1, 2, { loss: 0.2 }, 1);
  network.run(2000);
  players[0].publish(range(10_000).map((id) => thing(id, id)));
  network.run(8000);
  const sizeAt = (player) =>
    player.seen.get(player.of('join').find(({ name }) => name === 'p0').peer).size;
  expect(sizeAt(players[1])).toBe(10_000);
  expect(sizeAt(viewers[0])).toBeLessThan(9500);
  network.run(90_000);
  expect(sizeAt(viewers[0])).toBe(10_000);
});

test('a player who has just come has a large scene within 7 s, whichever packets are lost', () => {
  for (let seed = 1; seed <= 120; seed++) {
    const { network, players, uplinks, downlinks } = room(seed, 2, { delay: 3, down: true });
    const setAll = (conditions) =>
      downlinks.flat().forEach((path) => path && Object.assign(path, conditions));
    for (const uplink of uplinks) uplink.frameMs = 10;
    players[0].publish(head(1, 1));
    network.run(300 + 13 * seed);
    setAll({ down: false });
    while (!players[1].view.size) network.run(10);
    network.run(100);
    setAll({ loss: 0.2 });
    players[0].publish(range(8000).map((id) => thing(id, id)));
    network.run(7000);
    expect(players[1].view.size, `seed ${seed}`).toBe(8001);
  }
});

test('a player who was cut off asks for the packets that it missed, and not for everything', () => {
  const { network, players, downlinks, uplinks } = room(1, 2);
  const [a, b] = players;
  a.publish(range(10_000).map((id) => thing(id, 0)));
  network.run(20_000);
  downlinks[1][0].down = true;
  a.publish(thing(1, 1));
  network.run(3000);
  downlinks[1][0].down = false;
  network.run(400);
  expect(b.view.get('3:1').position.x).toBe(1);
  const asked = uplinks[1].sent
    .filter(({ at }) => at > 20_000)
    .flatMap(({ packet }) => feedbackIn(packet));
  expect(new Set(asked.map(({ kind }) => kind))).toEqual(new Set(['report', 'nack']));
});

test('a player who was cut off for longer than the sender remembers is sent everything once', () => {
  const network = new Network(1);
  const players = range(2).map(() => network.player({ timeoutMs: 30_000 }));
  const { uplinks, downlinks } = network.room(players);
  const play = (ms) => network.run(ms, 16, () => players[0].publish(head(1, network.now)));
  play(3000);
  downlinks[1][0].down = true;
  play(20_000);
  downlinks[1][0].down = false;
  play(6000);
  const nacks = uplinks[1].sent.filter(({ packet }) =>
    feedbackIn(packet).some(({ kind }) => kind === 'nack'),
  );
  // The sender answers at most once a second.
  expect(nacks.at(-1).at - nacks[0].at).toBeLessThan(1000);
});

test('a player has a large object soon under loss, by asking for its fragments', () => {
  const { network, players } = room(1, 2, { loss: 0.2 });
  network.run(2000);
  players[0].publish({ type: 'Unknown', tag: 30_000, data: new Uint8Array(300_000) });
  network.run(6000);
  expect(players[1].view.size).toBe(1);
});

test('the carousel keeps to a quarter of the link, and delays no change', () => {
  const { network, players, viewers, uplinks } = room(1, 1, {}, 1);
  players[0].publish(range(10_000).map((id) => thing(id, id)));
  network.run(10_000);
  network.run(20_000, 33, (step) => players[0].publish(thing(20_000, step)));
  const moves = viewers[0].of('state').filter(({ object }) => object.id === 20_000);
  expect(moves.length).toBeGreaterThanOrEqual(606);
  expect(Math.max(...moves.map(({ at, time }) => at - time))).toBeLessThanOrEqual(21);
  expect(bitrateOf(uplinks[0], 10_000, network.now)).toBeLessThan(330_000);
});

test('a viewer gets a small resting scene within 3 s, even from a sender whose link is full', () => {
  const { network, players, uplinks } = room(1, 1);
  const [a] = players;
  a.publish(range(100).map((id) => thing(id, id)));
  const flood = () =>
    range(400).forEach((id) => a.publish(head(id, network.now), { priority: 10 }));
  network.run(20_000, 50, flood);
  const viewer = network.player();
  network.path(uplinks[0], viewer, network.link(viewer));
  network.run(3000, 50, flood);
  expect(viewer.view.size).toBe(500);
});

test('under loss, a player’s feedback does not grow with the room', () => {
  const [small, large] = [8, 32].map((size) => {
    const { network, players, uplinks } = room(size, size, { loss: 0.1 });
    network.run(8000, 33, (step) => players.forEach((player) => player.publish(head(1, step))));
    const perPacket = uplinks[0].sent.map(({ packet }) => feedbackIn(packet));
    expect(perPacket.flat().some(({ kind }) => kind === 'nack')).toBe(true);
    expect(perPacket.filter(({ length }) => length).length).toBeLessThanOrEqual(80);
    return bitrateOf(uplinks[0], 0, network.now);
  });
  expect(large).toBeLessThan(1.1 * small);
});

describe('behind a 300 kbit/s uplink', () => {
  const LIES = {
    'no queue': (report) => ({ ...report, queueMs: 0, bitrate: 1e8, loss: 0 }),
    'no queue, and a long hold': (report) => ({ ...LIES['no queue'](report), heldMs: 1e5 }),
    'no queue, and a packet not yet sent': (report, now) => ({
      ...LIES['no queue'](report),
      echoTimestamp: 10 * now + 7,
      heldMs: 0,
    }),
    'no queue, and endless jitter': (report) => ({ ...LIES['no queue'](report), jitterMs: 1e5 }),
  };

  /** The first player sends four times what its uplink takes. Returns how old its head is to the second. */
  function overload(size, prepare) {
    const place = room(1, size);
    const { network, players, downlinks } = place;
    for (const paths of downlinks.slice(1)) paths[0].bitrate = 300_000;
    prepare(place);
    const ages = [];
    network.run(20_000, 50, () => {
      range(200).forEach((id) => players[0].publish(thing(id, network.now)));
      players[0].publish(head(1, network.now), { priority: 10 });
      const seen = players[1].of('state').findLast(({ object }) => object.type === 'Head1');
      ages.push(network.now - (seen?.object.position.x ?? 0));
      players[1].events = seen ? [seen] : [];
    });
    return { oldest: Math.max(...ages), bitrate: bitrateOf(place.uplinks[0], 5000, network.now) };
  }

  const tell =
    (lie) =>
    ({ network, downlinks }) =>
      (downlinks[0][2].tamper = (packet) =>
        forge(packet, (feedback) =>
          feedback.kind === 'report' ? lie(feedback, network.now) : feedback,
        ));

  test.each(Object.keys(LIES).flatMap((name) => [3, 5].map((size) => [name, size])))(
    'one who reports %s does not stop the sender backing off, in a room of %i',
    (name, size) => {
      const { oldest, bitrate } = overload(size, tell(LIES[name]));
      expect(oldest).toBeLessThan(450);
      expect(bitrate).toBeGreaterThan(200_000);
    },
  );

  test.each([
    [
      'reports a queue that is not there',
      tell((report) => ({
        ...report,
        echoTimestamp: report.echoTimestamp >> 1,
        queueMs: 5000,
        bitrate: 0,
      })),
    ],
    ['has a slow downlink', ({ downlinks }) => (downlinks[2][0].bitrate = 100_000)],
  ])('one who %s slows no one else', (_, prepare) => {
    const { bitrate } = overload(3, (place) => {
      for (const paths of place.downlinks.slice(1)) paths[0].bitrate = Infinity;
      prepare(place);
    });
    expect(bitrate).toBeGreaterThan(900_000);
  });
});

test('one who asks for every packet again delays no change, and keeps the carousel from no viewer', () => {
  const { network, players, downlinks, uplinks } = room(1, 2);
  const [a] = players;
  downlinks[0][1].tamper = (packet) =>
    forge(packet, (feedback) => {
      if (feedback.kind !== 'report') return feedback;
      const first = uplinks[0].sent.length - 30;
      return [feedback, { ...feedback, kind: 'nack', ranges: [{ first, count: 30 }] }];
    });
  a.publish(range(400).map((id) => thing(id, id)));
  network.run(10_000, 33, (step) => a.publish(head(1, step)));
  const viewer = network.player();
  network.path(uplinks[0], viewer, network.link(viewer));
  network.run(3000, 33, (step) => a.publish(head(1, step)));
  expect(viewer.view.size).toBe(401);
  const moves = viewer
    .of('state')
    .filter(({ object }) => object.type === 'Head1')
    .slice(1);
  expect(Math.max(...moves.map(({ at, time }) => at - time))).toBeLessThanOrEqual(21);
});

test('in a room that mixes releases, everyone comes to hold everyone’s objects', () => {
  for (let seed = 0; seed < 20; seed++) {
    const network = new Network(seed);
    const make = (index) => network.player({ Release: index % 2 ? ReleasedReplica : undefined });
    const [players, viewers] = [range(4).map(make), range(2).map(make)];
    network.room(players, { loss: 0.15, jitter: 40 }, viewers);
    network.run(3000, 100, (step) => {
      for (const player of players) {
        player.publish([thing(step, step), head(1, step)], { history: step % 3 });
        player.remove(3, step - 5);
      }
    });
    network.run(3000);
    for (const each of [...players, ...viewers]) {
      const views = [...each.seen.values()].map((view) =>
        [...view.values()].map(({ position }) => position.x).sort(),
      );
      expect(views).toEqual(
        range(players.includes(each) ? 3 : 4).map(() => [25, 26, 27, 28, 29, 29]),
      );
      expect(each.of('error')).toEqual([]);
    }
  }
});

test('a new object in fragments does not wait for the repeat of a larger one', () => {
  const { network, players, viewers } = room(1, 1, {}, 1);
  const blob = (tag, size) => ({ type: 'Unknown', tag, data: new Uint8Array(size) });
  players[0].publish(blob(30_000, 300_000));
  network.run(5500);
  expect(viewers[0].view.size).toBe(1);
  players[0].publish(blob(30_001, 2000));
  network.run(100);
  expect(viewers[0].view.size).toBe(2);
});
