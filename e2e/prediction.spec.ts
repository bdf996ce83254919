import { both, eventually, expect, joinPair } from './support/fixtures.js';
import { expectMesh, expectTransports } from './support/rooms.js';
import { joinGame, loadRunners, LOSSY, test } from './support/server-games.js';

/** Runs on the host, in Node or in a page. Returns what it has judged so far. */
function rule(game, { Authority, Rewind, rules, runner, paths }) {
  const record = { numbers: [], misses: [], unaided: [] };
  const authority = new Authority(game, rules);
  const rewind = new Rewind(game, { historyMs: 3000 });
  const seat = ({ peer }) => authority.set(peer, runner(1));
  for (const peer of game.peers.values()) seat({ peer });
  game.on('join', seat);
  const move = ({ time }) => game.publish(runner(100, paths.circle(time / 1000)), { time });
  if (game.players) game.on('tick', move);
  else setInterval(() => move({ time: performance.now() }), 50);

  authority.on('input', ({ playerId, input: { number, aim, sight } }) => {
    const targetIn = (sight) => rewind.seenBy(playerId, sight).find(({ id }) => id === 100);
    const missOf = ({ x, y }) => Math.hypot(x - aim.x, y - aim.y);
    record.numbers.push(number);
    if (!aim) return;
    record.misses.push(missOf(targetIn(sight)));
    record.unaided.push(missOf(targetIn(new Uint8Array())));
  });
  return record;
}

/** Runs in the player's page: 300 steps, with a shot at the target's drawn centre in every fifth. */
async function play(options) {
  const prediction = new Prediction(game, runners.rules, options);
  let [count, aim] = [0, undefined];
  const readInput = () => {
    const push = runners.push(count++);
    return aim && count % 5 === 0 ? { ...push, aim, sight: captureSight(game, options) } : push;
  };
  while (count < 300) {
    await sleep(16);
    prediction.update(readInput);
    aim = [...game.peers.values()][0].sample('Runner', 100);
  }
  return { count, corrections: prediction.corrections };
}

async function expectFairPlay(page, options, readRecord) {
  await eventually(page, () => !![...game.peers.values()][0]?.get('Runner', 100)).toBe(true);
  const { count, corrections } = await page.evaluate(play, options);
  await expect.poll(async () => (await readRecord()).numbers).toEqual([...Array(count).keys()]);
  const { misses, unaided } = await readRecord();
  const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];
  if (process.env.FIGURES)
    console.log(misses.length, median(misses), Math.max(...misses), median(unaided));
  expect(corrections).toBe(0);
  expect(misses.length).toBeGreaterThan(50);
  expect(Math.max(...misses)).toBeLessThan(0.05);
  expect(median(unaided)).toBeGreaterThan(1);
}

test('on a server, at 10% loss and 150 ms, nothing is corrected and shots are judged as seen @mixed', async ({
  b,
  serveGame,
}) => {
  let record;
  const server = await serveGame((game, parts) => (record = rule(game, parts)));
  await joinGame(b, server.room);
  await expectTransports([b], 'rtp');
  server.relay.set(LOSSY);
  await expectFairPlay(b, {}, () => record);
  expect(server.errors).toEqual([]);
});

test('on the WebSocket too, nothing is corrected and shots are judged as seen', async ({
  b,
  serveGame,
}) => {
  let record;
  const server = await serveGame((game, parts) => (record = rule(game, parts)), { udp: false });
  await joinGame(b, server.room);
  await b.evaluate(() => room.players.get('server').link.simulate({ delayMs: 150 }));
  await expectFairPlay(b, {}, () => record);
  expect(server.errors).toEqual([]);
});

test('the same with a page as the host', async ({ open, relay }) => {
  const [a, b] = await Promise.all([open(), open()]);
  for (const page of [a, b]) await loadRunners(page);
  const types = await a.evaluate(() => runners.types);
  await joinPair(a, b, { relay, game: { types }, link: { peer: 'other' } });
  relay.set(LOSSY);
  await b.evaluate(`window.record = (${rule})(game, { Authority, Rewind, ...runners })`);
  await expectFairPlay(a, { host: 'other' }, () => b.evaluate(() => record));
});

test("in a mesh, a player's inputs and exact state pass only between it and the host", async ({
  openPlayer,
  server,
}) => {
  const pages = await Promise.all([0, 1, 2].map(() => openPlayer()));
  const ids = await Promise.all(pages.map((page) => joinGame(page, server.room)));
  await expectMesh(pages);
  await pages[0].evaluate((ids) => {
    const authority = new Authority(game, runners.rules);
    ids.forEach((id, index) => authority.set(index ? id : 'self', runners.runner(index)));
  }, ids);
  await both(
    pages,
    (hostId) => {
      const prediction = new Prediction(game, runners.rules, {
        host: hostId === room.id ? 'self' : hostId,
      });
      setInterval(() => prediction.update(() => runners.push(1)), 16);
    },
    ids[0],
  );
  const fewestSteps = (id) =>
    Math.min(...[0, 1, 2].map((each) => game.peers.get(id).get('Runner', each)?.steps ?? 0));
  for (const page of pages.slice(1))
    await eventually(page, fewestSteps, ids[0]).toBeGreaterThan(20);
  const internals = () =>
    [...game.peers.values()].flatMap((peer) =>
      [...peer.internal.values()].map(({ object }) => object.type),
    );
  expect(await both(pages, internals)).toEqual([
    ['$inputs', '$inputs'],
    ['$confirmation'],
    ['$confirmation'],
  ]);
});
