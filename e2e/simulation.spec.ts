import { pucksGame } from '../src/simulation/testing/pucks.js';
import { eventually, expect } from './support/fixtures.js';
import { folderOf, RELEASES } from './support/released.js';
import { expectMesh, expectQuiet, expectTransports } from './support/rooms.js';
import { test } from './support/server-games.js';

async function joinPucks(page, url) {
  await page.evaluate(`window.pucks = (${pucksGame})(window)`);
  return page.evaluate((url) => join(url, { types: pucks.types }), url);
}

/** Runs in a page. It plays on, and fires one shot for each that the test adds to `shotsDue`. */
function play(options) {
  window.simulation = new Simulation(game, pucks.rules, options);
  Object.assign(window, { bangs: [], shotsDue: 0, force: 0, drawn: [] });
  simulation.on('Bang', ({ message }) => bangs.push(message.player));
  const readInput = () => pucks.push(force, { fire: shotsDue && (shotsDue--, 1) });
  setInterval(() => (window.drawn = simulation.update(readInput)), 16);
}

const xOf = (player) => drawn.find((each) => each.type === 'Puck' && each.player === player)?.x;

test('a page hosts a world for another, and a page of the last release watches it', async ({
  a,
  b,
  openPlayer,
  server,
  site,
}) => {
  const old = await openPlayer({
    url: `${site.url}/${folderOf(RELEASES.at(-1))}/e2e/page/room.html`,
  });
  const [hostId, guestId] = [await joinPucks(a, server.room), await joinPucks(b, server.room)];
  const Puck = await a.evaluate(() => {
    const { name, tag, fields } = pucks.types[0];
    return { name, tag, fields };
  });
  await old.evaluate(([url, Puck]) => join(url, { types: [Puck] }), [server.room, Puck]);
  await expectMesh([a, b, old]);
  await a.evaluate(play, { host: 'self' });
  await a.evaluate((player) => simulation.world.objects.push(pucks.puck(1, { player })), guestId);
  await b.evaluate(play, { host: hostId });
  await eventually(b, xOf, guestId).toBe(0);

  await b.evaluate(() => (force = 1));
  for (const page of [a, b]) await eventually(page, xOf, guestId).toBeGreaterThan(1);
  await eventually(old, (id) => game.peers.get(id).get('Puck', 1)?.x, hostId).toBeGreaterThan(1);
  await expectQuiet([a, b, old]);
});

test('on the WebSocket, a page predicts its puck, and hears its shot before the server does', async ({
  a,
  serveGame,
}) => {
  let host;
  const heard = [];
  const pucks = pucksGame(await import('../dist/index.js'));
  const server = await serveGame(
    (game, { Simulation }) => {
      host = new Simulation(game, pucks.rules);
      host.on('Bang', () => heard.push(Date.now()));
      game.on('join', ({ peer }) => host.world.objects.push(pucks.puck(1, { player: peer.id })));
    },
    { types: pucks.types, udp: false },
  );
  const id = await joinPucks(a, server.room);
  await expectTransports([a], 'websocket');
  await a.evaluate(() => room.players.get('server').link.simulate({ delayMs: 150 }));
  await a.evaluate(play);
  await eventually(a, xOf, id).toBe(0);
  await a.evaluate(() => (force = 1));
  await expect.poll(() => host.world.objects[0].x).toBeGreaterThan(5);

  const heardAt = await a.evaluate(() => {
    shotsDue = 1;
    return new Promise((resolve) => simulation.on('Bang', () => resolve(Date.now())));
  });
  await expect.poll(() => heard).toHaveLength(1);
  expect(heardAt).toBeLessThan(heard[0]);
  expect(server.errors).toEqual([]);
});
