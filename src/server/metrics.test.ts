import { expect, test } from 'vitest';
import { thing } from '../replication/testing/network.js';
import { codeOf, join, serve, until } from './testing/cluster.js';

const httpOf = ({ url }) => url.replace('ws', 'http');

async function scrape(server) {
  const text = await (await fetch(`${httpOf(server)}/metrics`)).text();
  expect(text).not.toMatch(/secret/);
  const lines = text
    .trimEnd()
    .split('\n')
    .filter((line) => !line.startsWith('# '));
  const samples = lines.map((line) =>
    /^gamestate_rtp_(\w+(?:\{\w+="[\w.+-]+"\})?) ([\d.e-]+)$/.exec(line),
  );
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

test("metrics count a game server's players, ticks, links and refusals, with no text of a player's", async () => {
  let stall = false;
  const server = await serve({
    metrics: true,
    path: '/rooms',
    udp: true,
    udpHost: '127.0.0.1',
    maxPlayers: 1,
    game: (game) =>
      game.on('tick', ({ tick }) => {
        game.publish(thing(1, tick));
        for (const end = performance.now() + 500 * stall; performance.now() < end;) stall = false;
      }),
  });
  const options = { create: { labels: { secret: 'secret' } }, data: { name: 'secret' } };
  await join(`${server.url}/secret`, options);
  expect(await codeOf(join(`${server.url}/secret`))).toBe('room-full');
  stall = true;
  await until(async () => (await scrape(server)).round_trip_seconds_count).toBeGreaterThan(0);
  await until(() => scrape(server)).toMatchObject({
    rooms: 1,
    'players{transport="rtp"}': 1,
    'players{transport="websocket"}': 0,
    joins_total: 1,
    'refusals_total{code="room-full"}': 1,
    draining: 0,
  });
  const values = await scrape(server);
  for (const name of [
    'skipped_ticks_total',
    'loss_ratio_count',
    'bytes_total{direction="sent"}',
    'bytes_total{direction="received"}',
  ])
    expect(values[name], name).toBeGreaterThan(0);
  expect(values['tick_seconds_bucket{le="+Inf"}']).toBe(values.tick_seconds_count);
  expect(values['tick_seconds_bucket{le="0.1"}']).toBeLessThan(values.tick_seconds_count);
});

test('a mesh has metrics too, and there are none unless they are asked for', async () => {
  const server = await serve({ metrics: true });
  await Promise.all([0, 1].map(() => join(`${server.url}/a`)));
  await until(async () => (await scrape(server))['bytes_total{direction="sent"}']).toBeGreaterThan(
    0,
  );
  expect(await scrape(server)).toMatchObject({ rooms: 1, 'players{transport="peer-to-peer"}': 2 });
  expect((await fetch(`${httpOf(await serve())}/metrics`)).status).toBe(426);
});
