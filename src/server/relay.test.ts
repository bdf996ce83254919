import { afterEach, expect, test } from 'vitest';
import { readAddressed, writeAddressed } from '../room/protocol.js';
import { serveRooms } from './serve-rooms.js';
import { Visitor } from './testing/visitor.js';

let server;
afterEach(() => server.close());

async function serve(options) {
  server = await serveRooms({ port: 0, ...options });
  return (room = 'a', fields = {}) =>
    Visitor.join(`${server.url}/${room}`, { takesPackets: true, ...fields });
}

const addressOf = ({ answer }) => answer.self.address;
const send = (from, to, length = 20) =>
  from.socket.send(writeAddressed(to, new Uint8Array(length).fill(7)));
const refusal = async (visitor) => (await visitor.closed, visitor.inbox.at(-1).code);

test('a frame reaches the one it is for, in its own room, under the address of its true sender', async () => {
  const join = await serve();
  const [a, b, c] = [await join(), await join(), await join()];
  const elsewhere = [await join('b'), await join('b')];
  send(a, addressOf(b));
  send(a, addressOf(a));
  send(a, 999);
  for (const each of [a, b, c, ...elsewhere]) await each.drain();
  expect(b.frames.map(readAddressed)).toEqual([[addressOf(a), new Uint8Array(20).fill(7)]]);
  expect([a, c, ...elsewhere].flatMap(({ frames }) => frames)).toEqual([]);
});

test('what is over the stated rate is dropped, at no cost to others, and a flood is refused', async () => {
  const join = await serve({ relay: { maxBitrate: 40_000 } });
  const [a, b, c] = [await join(), await join(), await join()];
  expect(a.answer.relayBitrate).toBe(40_000);
  const startedAt = performance.now();
  for (let count = 0; count < 100; count++) send(a, addressOf(b), 920);
  await a.drain();
  send(c, addressOf(b));
  await c.drain();
  await b.drain();
  // A burst of two seconds, in frames that count for 1,000 bytes each.
  const most = 10 + (5 * (performance.now() - startedAt)) / 1000;
  expect([b.frames.length > 10, b.frames.length <= most + 1]).toEqual([true, true]);
  expect(readAddressed(b.frames.at(-1))[0]).toBe(addressOf(c));

  for (let count = 0; count < 5000; count++) send(a, addressOf(b), 5);
  expect(await refusal(a)).toBe('limit-exceeded');
});

test('a player who reads slowly loses frames, and not its place', async () => {
  const join = await serve({ relay: { maxBitrate: 100_000_000 } });
  const [a, b] = [await join(), await join()];
  b.socket.pause();
  for (let count = 0; count < 20_000; count++) send(a, addressOf(b), 1100);
  await a.drain();
  b.socket.resume();
  await b.drain();
  expect(b.frames.length).toBeLessThan(20_000);
});

test.each([4, 1106])('a frame of %i bytes is refused', async (length) => {
  const visitor = await (await serve())();
  send(visitor, 1, length);
  expect(await refusal(visitor)).toBe('malformed');
});

test.each([
  ['relaying is off', { relay: false }, {}],
  ['the page is of an earlier release', {}, { takesPackets: undefined }],
])('where %s, a player has no address and may send no frames', async (_, options, fields) => {
  const visitor = await (await serve(options))('a', fields);
  send(visitor, 1);
  expect([addressOf(visitor), await refusal(visitor)]).toEqual([undefined, 'malformed']);
});
