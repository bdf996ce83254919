import { startRedis } from '../src/server/testing/redis.js';
import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect, expectStateFlows } from './support/fixtures.js';
import { folderOf, RELEASES } from './support/released.js';
import { expectMesh, expectQuiet, expectTransports, join, serve } from './support/rooms.js';
import { echo, expectEchoes, joinGame, test } from './support/server-games.js';

const DUEL = { match: { mode: 'duel' } };
const folder = folderOf(RELEASES.at(-1));
const nameOf = (page) => page.evaluate(() => room.name);

async function reload(page) {
  await page.reload();
  await page.evaluate(confineCandidates, ADDRESS);
}

test('in a mesh, a reload returns to its match, and a leave does not @mixed', async ({
  a,
  b,
  openPlayer,
}) => {
  const server = await serve({ maxPlayers: 2 });
  const [id] = await Promise.all([a, b].map((page) => join(page, server.url, DUEL)));
  await expectMesh([a, b]);
  const name = await nameOf(a);
  const stranger = await openPlayer();
  await reload(a);
  await join(stranger, server.url, DUEL);
  expect([await join(a, server.url, DUEL), await nameOf(a)]).toEqual([id, name]);
  await expectStateFlows(a, b);
  const listed = await b.evaluate(
    (url) => listRooms(url, { labels: { mode: 'duel' } }),
    server.url,
  );
  expect(listed.map(({ players }) => players).sort()).toEqual([1, 2]);

  await server.updateRoom(name, { isLocked: true });
  await a.evaluate(() => room.leave());
  await join(a, server.url, DUEL);
  expect(await nameOf(a)).toBe(await nameOf(stranger));
  await server.close();
});

test('the lone host of a private room keeps its code through a reload', async ({
  a,
  b,
  server,
}) => {
  const create = { isPrivate: true };
  await join(a, server.url, { create });
  const code = await a.evaluate(() => room.code);
  await reload(a);
  await join(a, server.url, { create });
  expect(await a.evaluate(() => room.code)).toBe(code);
  await expect(join(b, server.url, { code: 'TYPO' })).rejects.toThrow(/no room with this code/);
  await join(b, server.url, { code: code.toLowerCase() });
  await expectStateFlows(a, b);
});

test('on a game server, a reload and a change of network return to a locked match', async ({
  a,
  serveGame,
}) => {
  const server = await serveGame((game) => {
    echo(game);
    game.on('join', () => game.updateRoom({ isLocked: true }));
  });
  const id = await joinGame(a, server.url, DUEL);
  await expectEchoes(a, 1);
  await reload(a);
  expect(await joinGame(a, server.url, DUEL)).toBe(id);
  await expectEchoes(a, 2);
  server.relay.cutPaths();
  await a.evaluate(() => livingSockets().forEach((socket) => socket.close(4000)));
  await expectEchoes(a, 3);
  expect([server.story.filter((each) => each === 'join'), server.errors]).toEqual([['join'], []]);
});

test("pages of the last release and of today's meet through different processes", async ({
  a,
  openPlayer,
  site,
}) => {
  const old = await openPlayer({ url: `${site.url}/${folder}/e2e/page/room.html` });
  const redis = await startRedis();
  const servers = [];
  const start = async (options) => servers[servers.push(await serve(options)) - 1];
  try {
    const meshes = [await start({ redis: redis.url }), await start({ redis: redis.url })];
    await Promise.all([join(a, meshes[0].room), join(old, meshes[1].room)]);
    await expectMesh([a, old]);
    await expectStateFlows(a, old);
    await both([a, old], () => room.leave());

    const game = (each) => each.on('Head1', ({ object }) => each.publish(object));
    const options = { redis: { url: redis.url, prefix: 'games:' }, game, udpHost: ADDRESS };
    const games = [await start(options), await start(options)];
    const { name } = await games[0].createRoom();
    for (const [at, { url }] of games.entries()) {
      await Promise.all([a, old].map((page) => join(page, `${url}/${name}`)));
      await expectEchoes(old, at + 1);
      await eventually(a, (x) => seenX('Head1', x), at + 1).toEqual([at + 1]);
      await expectTransports([a, old], 'rtp');
      await expectQuiet([a, old]);
      await Promise.all([a, old].map(reload));
    }
  } finally {
    await Promise.all(servers.map((each) => each.close()));
    await redis.stop();
  }
});

test('a server of the last release is too old for a wish, and says so', async ({ a }) => {
  const server = await serve({ folder });
  await expect(join(a, server.room, { create: false })).rejects.toThrow(/too old for match/);
  await expect(join(a, server.url, DUEL)).rejects.toThrow(/must end in a room's name/);
  await join(a, server.room);
  expect(await nameOf(a)).toBe('lobby');
  await server.close();
});

test("a player in Node plays in a mesh with a page, and on the last release's game server", async ({
  a,
  server,
  serveGame,
}) => {
  const { joinRoom } = await import('../dist/room-node.js');
  const head = await a.evaluate(() => head(1, 7));
  await join(a, server.room);
  const bot = await joinRoom(server.room);
  bot.game.publish(head);
  await a.evaluate(() => game.publish(head(2, 3)));
  await eventually(a, () => seenX('Head1', 1)).toEqual([7]);
  await expect.poll(() => [...bot.game.peers.values()][0]?.get('Head1', 2)?.position.x).toBe(3);
  await bot.leave();
  await eventually(a, () => room.players.size).toBe(0);
  await expectQuiet([a]);

  const old = await serveGame(echo, { folder });
  const player = await joinRoom(old.room);
  player.game.publish(head);
  await expect.poll(() => player.game.peers.get('server')?.get('Head1', 1)?.position.x).toBe(7);
  await player.leave();
});
