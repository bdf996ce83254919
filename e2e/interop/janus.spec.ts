import { both, eventually, expect, lasting, packetsPass } from '../support/fixtures.js';
import { test } from './janus-fixtures.js';

const joinAs = (page, name, x) =>
  page.evaluate(
    async ([name, x]) => {
      game.publish(head(1, x));
      await join(name);
    },
    [name, x],
  );

const ssrcs = (page, leg, type) =>
  page.evaluate(
    async ([leg, type]) =>
      [...(await room[leg].getStats()).values()]
        .filter((report) => report.type === type)
        .map(({ ssrc }) => ssrc),
    [leg, type],
  );

test('players publish once, and tell each other apart on one connection', async ({
  openPlayer,
}) => {
  const pages = [await openPlayer(), await openPlayer(), await openPlayer()];
  const [ann, bob, cy] = pages;
  await Promise.all([joinAs(ann, 'ann', 1), joinAs(bob, 'bob', 2), joinAs(cy, 'cy', 3)]);
  await eventually(ann, () => heads()).toEqual({ bob: 2, cy: 3 });
  await eventually(bob, () => heads()).toEqual({ ann: 1, cy: 3 });
  await ann.evaluate(() => game.publish(head(1, 4)));
  await eventually(cy, () => heads()).toEqual({ ann: 4, bob: 2 });

  const directions = () =>
    [room.up, room.down].map((leg) =>
      leg.getTransceivers().flatMap(({ mid, currentDirection }) => (mid ? currentDirection : [])),
    );
  expect(await cy.evaluate(directions)).toEqual([['sendonly'], ['recvonly', 'recvonly']]);
  const [sent] = await ssrcs(ann, 'up', 'outbound-rtp');
  const received = await ssrcs(cy, 'down', 'inbound-rtp');
  expect([typeof sent, received.length]).toEqual(['number', 2]);
  expect(received, 'Janus rewrites SSRCs').not.toContain(sent);
  expect(await both(pages, () => [...story(), ...errors()])).toEqual(
    pages.map(() => ['join', 'join']),
  );
  await expect(ann.evaluate(() => join('bob', {}, new GameState()))).rejects.toThrow(/exists/);
});

for (const [how, reason, depart] of [
  ['says goodbye', 'goodbye', () => room.leave()],
  [
    'vanishes',
    'replaced',
    () => {
      room.up.close();
      return room.leave();
    },
  ],
]) {
  test(`a newcomer on the m-line of one who ${how} is someone else`, async ({ openPlayer }) => {
    const [ann, bob, cy] = [await openPlayer(), await openPlayer(), await openPlayer()];
    await ann.evaluate(() => {
      // So that it is the newcomer who ends the leaver, and not the clock.
      start({ timeoutMs: 30_000 });
      return join('ann');
    });
    await bob.evaluate(() => game.publish(thing(7, 7)));
    await joinAs(bob, 'bob', 2);
    await eventually(ann, () => [heads(), seenX('Object1', 7)]).toEqual([{ bob: 2 }, [7]]);
    const lines = () => pc.remoteDescription.sdp.match(/^a=(mid:.*|inactive|sendonly)/gm);
    const before = await ann.evaluate(lines);

    await bob.evaluate(depart);
    await eventually(ann, lines).toContain('a=inactive');
    await joinAs(cy, 'cy', 3);
    await eventually(ann, () => heads()).toEqual({ cy: 3 });
    expect(await ann.evaluate(lines)).toEqual(before);
    expect(await ann.evaluate(() => [seenX('Object1', 7), story(), errors()])).toEqual([
      [undefined],
      ['join', reason, 'join'],
      [],
    ]);
  });
}

test('a viewer has all resting state within 3 s of joining', async ({ openPlayer }) => {
  const [players, viewer] = [await openPlayer(), await openPlayer()];
  await players.evaluate(async () => {
    for (const [name, player] of [
      ['ann', game],
      ['bob', new GameState()],
    ]) {
      player.publish(range(200).map((id) => thing(id, id)));
      await join(name, {}, player);
    }
  });
  await eventually(players, () => game.peers.size).toBe(1);
  // Past the quick repeats, so that only the slow refresh is left.
  await lasting(7000);

  const tookMs = await viewer.evaluate(async () => {
    const started = performance.now();
    let count = 0;
    const complete = game.waitFor('Object1', { filter: () => ++count === 400 });
    await join('viewer', { viewer: true });
    await complete;
    return performance.now() - started;
  });
  console.log(`400 resting objects after ${Math.round(tookMs)} ms`);
  expect(tookMs).toBeLessThan(3000);
  expect(await viewer.evaluate(() => [seenX('Object1', 199), room.up.getSenders()])).toEqual([
    [199, 199],
    [],
  ]);
  expect(await players.evaluate(() => [...game.peers.keys()])).toEqual(['bob']);
});

test('what a player sends does not grow with the room', async ({ openPlayer }) => {
  const page = await openPlayer();
  await page.evaluate(() => {
    window.players = [];
    window.grow = async (size) => {
      while (players.length < size) {
        const player = players.length ? new GameState() : game;
        player.publish(range(20).map((id) => thing(id, id)));
        players.push(player);
        await join(`player-${players.length}`, {}, player);
      }
    };
    setInterval(() => players.forEach((each) => each.publish(head(1, Math.random()))), 50);
    window.sent = async () => {
      const { bytesSent } = await statsOf(room.up, 'outbound-rtp');
      return { bytesSent, at: performance.now() };
    };
  });
  const bytesPerSecond = async (size) => {
    await page.evaluate((size) => grow(size), size);
    await eventually(page, () => players.map(({ peers }) => peers.size + 1)).toEqual(
      Array(size).fill(size),
    );
    // The last newcomer has the others' objects. Their quick repeats then take over 4 s.
    await eventually(page, () =>
      players.every(({ peers }) => [...peers.values()].every((peer) => peer.get('Object1', 19))),
    ).toBe(true);
    await packetsPass(page, 150, async () => (await room.uplink.stats()).packetsSent);
    const first = await page.evaluate(() => sent());
    await lasting(4000);
    const last = await page.evaluate(() => sent());
    return (1000 * (last.bytesSent - first.bytesSent)) / (last.at - first.at);
  };
  const [small, large] = [await bytesPerSecond(2), await bytesPerSecond(6)];
  console.log(`${Math.round(small)} B/s with 1 other player, ${Math.round(large)} with 5`);
  expect(small).toBeGreaterThan(1000);
  // Feedback fills up to its cap of ten a second, and no further.
  expect(large - small).toBeLessThan(10 * 48);
});

test('state rides on voice, and the voice still plays', async ({ openPlayer }) => {
  const [ann, bob] = [await openPlayer(), await openPlayer()];
  await ann.evaluate(async () => join('ann', { voice: await microphone() }));
  await bob.evaluate(async () => {
    window.voices = [];
    const onVoice = (track, name) => voices.push(name) && (play(track).muted = false);
    await join('bob', { onVoice });
  });
  await both([ann, bob], () => game.publish(head(1, 5)));
  await eventually(bob, () => [heads(), voices]).toEqual([{ ann: 5 }, ['ann']]);
  await eventually(ann, () => heads()).toEqual({ bob: 5 });
  await eventually(
    bob,
    async () => (await statsOf(pc, 'inbound-rtp')).totalAudioEnergy,
  ).toBeGreaterThan(0.01);
  expect(await ann.evaluate(() => room.up.getSenders().length)).toBe(1);
  expect(await both([ann, bob], () => errors())).toEqual([[], []]);
});

test('under loss, a player asks for a large scene and has it long before a viewer', async ({
  openPlayer,
}) => {
  const pages = [await openPlayer(), await openPlayer(), await openPlayer()];
  const [ann, bob, viewer] = pages;
  await joinAs(ann, 'ann', 1);
  await joinAs(bob, 'bob', 2);
  await viewer.evaluate(async () => void (await join('viewer', { viewer: true })));
  for (const page of [bob, viewer]) await eventually(page, () => heads().ann).toBe(1);
  await both(pages, () => room.downlink.simulate({ loss: 0.2 }));

  await ann.evaluate(() => game.publish(range(8000).map((id) => thing(id, id))));
  const count = () => game.peers.get('ann').sampleAll({ mode: 'immediate' }).length - 1;
  await eventually(bob, count).toBe(8000);
  expect(await viewer.evaluate(count)).toBeLessThan(7900);

  // The viewer misses the first copy of each removal.
  await viewer.evaluate(() => room.downlink.simulate({ loss: 1 }));
  await ann.evaluate(() => range(7990).forEach((id) => game.remove('Object1', 10 + id)));
  await eventually(bob, count).toBeLessThan(4000);
  await viewer.evaluate(() => room.downlink.simulate({ loss: 0.2 }));
  for (const page of [bob, viewer]) await eventually(page, count).toBe(10);
  expect(await both(pages, () => errors())).toEqual([[], [], []]);
});
