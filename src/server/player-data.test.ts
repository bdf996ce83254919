import { afterEach, expect, test, vi } from 'vitest';
import { serveRooms } from './serve-rooms.js';
import { Visitor } from './testing/visitor.js';

let server;
afterEach(() => server.close());

async function start(options, count = 2) {
  server = await serveRooms({ port: 0, ...options });
  const visitors = [];
  for (const name of 'ab'.slice(0, count))
    visitors.push(
      await Visitor.join(`${server.url}/lobby`, { data: { name }, takesPackets: true }),
    );
  for (const each of visitors) await each.drain();
  return visitors;
}

const setData = (visitor, data) => (
  visitor.send({ type: 'setData', data, token: 'fresh' }),
  visitor.next()
);

test('new data passes the hook that admits, which can refuse or replace it', async () => {
  const admit = vi.fn(({ data }) =>
    data.name === 'root'
      ? { ok: false, reason: 'Taken' }
      : { id: data.name, data: { name: data.name, role: 'guest' } },
  );
  const [a, b] = await start({ admit });
  const accepted = { name: 'Ada', role: 'guest' };
  expect(await setData(a, { name: 'Ada', role: 'admin' })).toEqual({
    type: 'dataSet',
    data: accepted,
  });
  expect(await setData(a, { name: 'root' })).toEqual({
    type: 'dataSet',
    data: accepted,
    refusal: 'Taken',
  });
  expect(admit.mock.lastCall[0]).toMatchObject({
    room: 'lobby',
    token: 'fresh',
    previousData: accepted,
  });
  expect(await b.drain()).toEqual([{ type: 'player', id: 'a', data: accepted }]);
  const late = await Visitor.join(`${server.url}/lobby`, { data: { name: 'c' } });
  expect(late.answer.others[0].data).toEqual(accepted);
});

test('changes are paced, bounded and one at a time, and a hook that hangs refuses', async () => {
  const admit = ({ data }) => (data.hangs ? new Promise(() => undefined) : true);
  const [a, b] = await start({ admit, limits: { joinMs: 1000 } });
  const startedAt = performance.now();
  for (let count = 0; count < 3; count++) await setData(a, { count });
  expect(performance.now() - startedAt).toBeGreaterThan(390);
  expect((await setData(a, { hangs: true })).refusal).toMatch(/did not decide/);
  await b.drain();
  expect(await setData(b, { text: 'x'.repeat(5000) })).toMatchObject({
    type: 'refused',
    code: 'malformed',
  });
  await a.next();
  a.send({ type: 'setData', data: {} });
  expect(await setData(a, {})).toMatchObject({ type: 'refused', code: 'malformed' });
});

test.each([true, false])(
  "a game's pages hear of each other only with listPlayers (%s)",
  async (listPlayers) => {
    let game;
    const [a] = await start({ udp: false, listPlayers, game: (each) => (game = each) }, 1);
    const b = await Visitor.join(`${server.url}/lobby`, {
      data: { name: 'b' },
      takesPackets: true,
    });
    await setData(b, { name: 'Bob' });
    game.kick(b.id);
    await b.closed;
    expect([b.answer.listed, await a.drain()]).toEqual(
      listPlayers
        ? [
            [{ id: a.id, data: { name: 'a' } }],
            [
              { type: 'player', id: b.id, data: { name: 'b' } },
              { type: 'player', id: b.id, data: { name: 'Bob' } },
              { type: 'unlisted', id: b.id },
            ],
          ]
        : [undefined, []],
    );
  },
);
