// Outages, restarts, leaving, absent hosts and slow ticks: nothing is lost without a word.

import { thing } from '../src/replication/testing/network.js';
import { ADDRESS, launch } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect, joinPair, lasting } from './support/fixtures.js';
import { expectQuiet, expectTransports, join, joinBoth, proxyTo } from './support/rooms.js';
import { echo, expectEchoes, joinGame, LOSSY, test } from './support/server-games.js';

const count = (length) => [...Array(length).keys()];

/** From now on, `plays` holds the room's `play` events. */
const watchPlay = (page) =>
  page.evaluate(() => {
    window.plays = [];
    room.on('play', ({ isPlaying, isNewSeat, isNewGame }) =>
      plays.push(isNewGame ? 'new game' : isNewSeat ? 'new seat' : isPlaying),
    );
  });

/** A page on RTP, and the switch for all of its traffic. */
async function joinBehindSwitch(page, server, options) {
  const proxy = await proxyTo(server.port);
  await joinGame(page, proxy.room, options);
  await watchPlay(page);
  await expectTransports([page], 'rtp');
  proxy.setDown = (down) => {
    server.relay.set({ down });
    proxy.isDown = down;
    if (down) proxy.hang();
    else proxy.release();
  };
  return proxy;
}

test('through 9 s without any traffic, messages arrive once and in order, but for one that gave up @firefox', async ({
  b,
  serveGame,
}) => {
  const [heard, sent] = [[], []];
  const server = await serveGame((game) => game.on('Hit', ({ message }) => heard.push(message.id)));
  const proxy = await joinBehindSwitch(b, server);
  const timer = setInterval(
    () => sent.push(server.game.send({ type: 'Hit', id: sent.length })),
    500,
  );
  await b.evaluate(() => {
    window.sent = [];
    window.timer = setInterval(() => sent.push(game.send(hit(sent.length))), 500);
  });
  await expect.poll(() => heard.length).toBeGreaterThan(0);

  proxy.setDown(true);
  const outage = lasting(9000);
  expect(
    await b.evaluate(() => game.send(hit(999), { timeoutMs: 2000 }).catch(({ code }) => code)),
  ).toBe('timeout');
  await eventually(b, () => room.isPlaying).toBe(false);
  await outage;
  proxy.setDown(false);
  await eventually(b, () => room.isPlaying).toBe(true);

  clearInterval(timer);
  const upCount = await b.evaluate(
    async () => (clearInterval(timer), await Promise.all(sent)).length,
  );
  await Promise.all(sent);
  expect(heard).toEqual(count(upCount));
  await eventually(b, () => [hits(), plays]).toEqual([count(sent.length), [true, false, true]]);
  expect([server.story, server.errors]).toEqual([['join', 'drop', 'return'], []]);
  proxy.close();
});

test('a page is told when its seat is a new one, and when the game is', async ({
  a,
  b,
  serveGame,
}) => {
  const first = await serveGame(echo, { timeoutMs: 2000, seatMs: 0 });
  await joinGame(b, first.room);
  const proxy = await joinBehindSwitch(a, first);
  proxy.setDown(true);
  await a.evaluate(() => void (window.outcome = game.send(hit(1)).catch(({ code }) => code)));
  await expect.poll(() => first.story).toContain('timeout');
  proxy.setDown(false);
  await eventually(a, () => plays).toEqual([true, false, 'new seat']);
  expect(await a.evaluate(() => outcome)).toMatch(/^peer-(left|unreachable)$/);

  await first.close();
  await eventually(a, () => room.isPlaying).toBe(false);
  await a.evaluate(() => void (window.outcome = game.send(hit(2)).catch(({ code }) => code)));
  await serveGame(echo, { port: first.port, udpPort: first.udpPort });
  await eventually(a, () => plays.slice(3)).toEqual([false, 'new game']);
  await a.evaluate(() => game.send(hit(3)));
  await eventually(a, () => hits()).toEqual([4]);
  expect(await a.evaluate(() => outcome)).toMatch(/^peer-(left|unreachable)$/);
  proxy.close();
});

test('leaving delivers the last state and message on a bad link @firefox', async ({
  a,
  b,
  server,
}) => {
  const impair = () =>
    [...room.players.values()][0].link.simulate({ loss: 0.3, delayMs: 80, jitterMs: 20 });
  await join(a, server.room);
  await a.evaluate(() => void (window.world = new SharedWorld(game)));
  for (const id of count(4)) {
    await join(b, server.room);
    await b.evaluate(() => void (window.world = new SharedWorld(game)));
    await eventually(b, () => world.isHost).toBe(false);
    if (id % 2) await expectTransports([a, b], 'rtp');
    await both([a, b], impair);
    await b.evaluate((id) => {
      world.publish(thing(id, 7));
      void game.send(hit(id));
      return room.leave();
    }, id);
    await eventually(a, () => room.players.size).toBe(0);
    expect(await a.evaluate((id) => [world.get('Object1', id)?.position.x, hits()], id)).toEqual([
      7,
      count(id + 1),
    ]);
  }
});

test('a message that is sent just before leaving resolves', async ({ a, serveGame }) => {
  const server = await serveGame(echo);
  await joinGame(a, server.room);
  await expectTransports([a], 'rtp');
  server.relay.set(LOSSY);
  await a.evaluate(() => Promise.all([game.send(hit(1)), room.leave()]));
  await expect.poll(() => server.story.slice(-2)).toEqual(['goodbye', 'close']);
});

test('what is published between joining and leaving at once reaches the server', async ({
  a,
  serveGame,
}) => {
  const kept = [];
  const server = await serveGame((game, { SharedWorld }) => {
    const world = new SharedWorld(game);
    game.on('close', () => kept.push(world.get('Object1', 1)?.position.x));
  });
  await a.evaluate(async (url) => {
    const room = await joinRoom(url);
    new SharedWorld(room.game).publish(thing(1, 7));
    await room.leave();
  }, server.room);
  await expect.poll(() => kept).toEqual([7]);
});

test("a new game starts with none of the old one's shared objects", async ({ a, serveGame }) => {
  const first = await serveGame((game, { SharedWorld }) =>
    new SharedWorld(game).publish(thing(1, 1)),
  );
  await joinGame(a, first.room);
  await a.evaluate(() => {
    (window.world = new SharedWorld(game)).publish(thing(2, 1));
    room.on('play', ({ isNewGame }) => {
      for (const id of isNewGame ? [1, 2] : [])
        if (!world.get('Object1', id)) world.publish(thing(id, 9));
    });
  });
  await eventually(a, () => world.get('Object1', 1) && world.claim('Object1', 2)).toBe(true);
  await first.close();
  let world;
  await serveGame((game, { SharedWorld }) => (world = new SharedWorld(game)), {
    port: first.port,
    udpPort: first.udpPort,
  });
  await expect
    .poll(() => [1, 2].map((id) => world?.get('Object1', id)?.position.x))
    .toEqual([9, 9]);
});

/** Each stops a page, and returns the function that lets it go on. */
const ABSENCES = {
  async 'is stuck in a dialog'(page) {
    const opening = page.waitForEvent('dialog');
    await page.evaluate(() => void setTimeout(alert));
    const dialog = await opening;
    return () => dialog.accept();
  },
  async sleeps(page) {
    const session = await page.context().browser().newBrowserCDPSession();
    const { processInfo } = await session.send('SystemInfo.getProcessInfo');
    const signal = (name) => processInfo.forEach(({ id }) => process.kill(id, name));
    signal('SIGSTOP');
    return () => signal('SIGCONT');
  },
};

const testWithOwnBrowser = test.extend({
  async a({ site }, use) {
    const browser = await launch('chromium');
    const page = await browser.newPage();
    await page.goto(`${site.url}/e2e/page/room.html`);
    await page.evaluate(confineCandidates, ADDRESS);
    await use(page);
    await browser.close();
  },
});

for (const [absence, stop] of Object.entries(ABSENCES))
  testWithOwnBrowser(
    `a host that ${absence} is replaced, and yields when it is back`,
    async ({ a, b, server }) => {
      await joinBoth(a, b, server.room, { timeoutMs: 3000 });
      await a.evaluate(() => (window.world = new SharedWorld(game)).publish(thing(1, 1)));
      await eventually(a, () => world.claim('Object1', 1)).toBe(true);
      await b.evaluate(() => void (window.world = new SharedWorld(game)));
      await eventually(b, () => [world.isHost, world.get('Object1', 1)?.position.x]).toEqual([
        false,
        1,
      ]);

      const resume = await stop(a);
      try {
        await eventually(b, () => world.isHost).toBe(true);
        expect(await b.evaluate(() => world.claim('Object1', 1))).toBe(true);
        await b.evaluate(() => world.publish(thing(1, 50)));
        expect(await b.evaluate(() => game.peers.size)).toBe(absence === 'sleeps' ? 0 : 1);
      } finally {
        await resume();
      }
      const look = () => [world.isHost, world.get('Object1', 1).position.x];
      await eventually(a, look).toEqual([false, 50]);
      expect(await b.evaluate(look)).toEqual([true, 50]);
    },
  );

test('what one side of a partition has removed stays gone', async ({ a, b, relay }) => {
  await joinPair(a, b, { relay, game: { timeoutMs: 2000 } });
  await both([a, b], () => void (window.world = new SharedWorld(game)));
  await a.evaluate(() => world.publish(range(3).map((id) => thing(id, 0))));
  const ids = () => world.sampleAll({ mode: 'immediate' }).map(({ id }) => id);
  await eventually(b, ids).toHaveLength(3);
  relay.set({ down: true });
  for (const [id, page] of [a, b].entries()) {
    await eventually(page, () => game.peers.size).toBe(0);
    await eventually(page, (id) => world.claim('Object1', id), id).toBe(true);
    await page.evaluate((id) => world.remove('Object1', id), id);
  }
  relay.set({ down: false });
  for (const page of [a, b]) await eventually(page, ids).toEqual([2]);
});

test('ticks that overrun each reach the player, its input is read, and the server says so', async ({
  a,
  serveGame,
}) => {
  const server = await serveGame(echo, { udp: false });
  await joinGame(a, server.room);
  await expectEchoes(a, 1);
  const slowTicks = [];
  const stop = server.game.on('tick', ({ tick }) => {
    slowTicks.push(tick);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 55);
  });
  await a.evaluate(() => {
    window.seen = [];
    game.on('Object1', ({ object }) => seen.push(object.position.x));
  });
  await expectEchoes(a, 2);
  await expect.poll(() => slowTicks.length).toBeGreaterThan(60);
  stop();
  const seen = await a.evaluate(() => seen);
  expect(slowTicks.filter((tick) => seen.includes(tick)).length / slowTicks.length).toBeGreaterThan(
    0.8,
  );
  expect(server.errors).toEqual([expect.stringMatching(/^tick-overrun/)]);
});

test('inputs the size of two hands keep up at 72 Hz on a bad link', async ({ a, serveGame }) => {
  const numbers = [];
  const server = await serveGame((game, { Authority, rules, runner }) => {
    const authority = new Authority(game, { ...rules, rate: 72 });
    game.on('join', ({ peer }) => authority.set(peer, runner(1)));
    game.on('tick', ({ tick }) => game.publish(thing(1, tick)));
    authority.on('input', ({ input }) => numbers.push(input.number));
  });
  await joinGame(a, server.room);
  await expectTransports([a], 'rtp');
  server.relay.set(LOSSY);
  const made = await a.evaluate(async () => {
    const prediction = new Prediction(game, { ...runners.rules, rate: 72 });
    let made = 0;
    const sight = () => crypto.getRandomValues(new Uint8Array(60));
    while (made < 500) {
      await sleep(14);
      prediction.update(() => ({ ...runners.push(made++), sight: sight() }));
    }
    return made;
  });
  // With 55 applied in a second, it would be 120 behind by now.
  expect(made - numbers.length).toBeLessThan(60);
  await expect.poll(() => numbers).toEqual(count(made));
  await expectQuiet([a]);
});

test('a page whose every frame takes 400 ms reports nothing false', async ({ a, b, server }) => {
  await a.evaluate(() => {
    window.drawn = 0;
    requestAnimationFrame(function draw(time) {
      for (const until = performance.now() + 400; performance.now() < until;);
      for (const peer of window.game?.peers.values() ?? [])
        if (peer.sample('Head1', 1, { time })) drawn++;
      if (drawn < 15) requestAnimationFrame(draw);
    });
  });
  await joinBoth(a, b, server.room);
  await b.evaluate(() => game.publish(head(1, 1)));
  await eventually(a, () => drawn).toBe(15);
  await expectQuiet([a, b]);
});

test("a step's jump is not drawn as a slide, and a message follows the state that was set", async ({
  a,
  serveGame,
}) => {
  const step = (runner, { number }, _dt, teleport) => {
    if (number === 30) teleport();
    return { ...runner, x: number < 30 ? 0 : 0.5 };
  };
  const server = await serveGame((game, { Authority, rules, runner }) => {
    const authority = new Authority(game, { ...rules, step });
    game.on('join', ({ peer }) => authority.set(peer, runner(1)));
    game.on('Hit', ({ peer, message }) => {
      authority.set(peer, { ...authority.get(peer), y: message.id });
      return game.send(message);
    });
  });
  await joinGame(a, server.room);
  await a.evaluate(`window.prediction = new Prediction(game, { ...runners.rules, step: ${step} })`);
  const seen = await a.evaluate(async () => {
    const [xs, ys] = [new Set(), []];
    for (let made = 0; made < 60; await sleep(4))
      xs.add(prediction.update(() => runners.push(made++))?.x ?? 0);
    game.on('Hit', ({ peer }) => ys.push(peer.get('Runner', 1).y, prediction.state.y));
    for (const id of [1, 2, 3]) await Promise.all([game.waitFor('Hit'), game.send(hit(id))]);
    return [[...xs], ys];
  });
  expect(seen).toEqual([
    [0, 0.5],
    [1, 1, 2, 2, 3, 3],
  ]);
});

test('a refusal gives its reason, cut text is sent, and an unheard message is a warning', async ({
  a,
  serveGame,
}) => {
  const Say = { name: 'Say', tag: 20103, fields: { text: 'string' }, isMessage: true };
  const heard = [];
  const server = await serveGame(
    (game) =>
      game.on('Say', ({ message }) => {
        heard.push(message.text);
        return game.send(message);
      }),
    { types: [Say], admit: ({ token }) => !token || { ok: false, reason: 'Banned until noon' } },
  );
  const warnings = [];
  a.on('console', (line) => line.type() === 'warning' && warnings.push(line.text()));
  const refusal = await a.evaluate(
    async ([url, Say]) => {
      const { game } = await joinRoom(url, { types: [Say] });
      for (const length of [1, 2]) await game.send({ type: 'Say', text: '😀'.slice(0, length) });
      return joinRoom(url, { token: 'x' }).catch(({ code, message }) => [code, message]);
    },
    [server.room, Say],
  );
  expect([refusal, heard]).toEqual([
    ['join-refused', 'Banned until noon'],
    ['\ufffd', '😀'],
  ]);
  await expect.poll(() => warnings).toEqual([expect.stringContaining("game.on('Say'")]);
});
