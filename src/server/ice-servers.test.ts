import { createHmac } from 'node:crypto';
import { afterEach, expect, test, vi } from 'vitest';
import { IceServers } from './ice-servers.js';
import { serveRooms } from './serve-rooms.js';
import { Visitor } from './testing/visitor.js';

let server;
afterEach(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  await server?.close();
});

const hosted = (username) => ({ urls: ['turns:a:443?transport=tcp'], username, credential: 'c' });

async function join(options) {
  server = await serveRooms({ port: 0, ...options });
  return Visitor.join(`${server.url}/a`);
}

/** The seconds at which a player is sent new servers, in its first `seconds`. */
async function renewalsOf(source, seconds) {
  vi.useFakeTimers();
  const [startedAt, renewals] = [Date.now(), []];
  const lease = source().lease('key', { room: 'a', id: 'ann' });
  await vi.advanceTimersByTimeAsync(0);
  lease.onRenewal = () => renewals.push(Math.round((Date.now() - startedAt) / 1000));
  await vi.advanceTimersByTimeAsync(1000 * seconds);
  lease.end();
  expect(vi.getTimerCount()).toBe(0);
  return renewals;
}

test('credentials from a shared secret are as coturn wants them', async () => {
  const turn = { urls: 'turn:127.0.0.1:3478', secret: 'shared', ttlSeconds: 600 };
  const stun = { urls: 'stun:127.0.0.1:3478' };
  const { iceServers } = (await join({ turn, iceServers: [stun] })).answer;
  const [, { username, credential }] = iceServers;
  expect(iceServers).toEqual([stun, { urls: turn.urls, username, credential }]);
  expect(credential).toBe(createHmac('sha1', 'shared').update(username).digest('base64'));
  expect(Math.abs(parseInt(username) - Date.now() / 1000 - 600)).toBeLessThan(30);
});

test.each([
  ['a shared secret', [[], { urls: 'turn:a', secret: 's', ttlSeconds: 500 }], [250, 500]],
  ['a function', [() => [hosted('u')]], [300, 600]],
  ['one that states it', [() => ({ iceServers: hosted('u'), ttlSeconds: 440 })], [220, 440]],
  ['names that hold it', [() => [hosted(`${Math.ceil(Date.now() / 1000) + 420}:u`)]], [210, 420]],
  ['a fixed list', [[hosted('u')]], []],
])('credentials are renewed halfway to their expiry: %s', async (_, given, expected) => {
  const renewals = await renewalsOf(() => new IceServers(...given), 610);
  expect(renewals.map((second) => 10 * Math.round(second / 10))).toEqual(expected);
});

test('a function is asked for each player, and its renewals reach the page', async () => {
  let count = 0;
  const iceServers = vi.fn(async () => ({ iceServers: [hosted(`u${++count}`)], ttlSeconds: 2 }));
  const visitor = await join({ iceServers });
  expect(visitor.answer.iceServers).toEqual([hosted('u1')]);
  expect(await visitor.next()).toEqual({ type: 'iceServers', iceServers: [hosted('u2')] });
  const other = await Visitor.join(`${server.url}/b`);
  expect(iceServers).toHaveBeenCalledWith({ room: 'a', id: visitor.id });
  expect(iceServers).toHaveBeenCalledWith({ room: 'b', id: other.id });
});

test.each([
  ['rejects', () => Promise.reject(new Error('503\nforged line')), /503\\nforged/],
  ['forgets to answer', () => undefined, /its result/],
  ['gives a wrong URL', () => [{ urls: 'https://a' }], /iceServers\.urls/],
])('if the function %s, the player joins without, and that is logged', async (_, given, cause) => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  expect((await join({ iceServers: given })).answer).toMatchObject({ iceServers: [] });
  expect(log.mock.calls.join()).toMatch(cause);
});

test('if it hangs, the player joins without, and gets them when they come', async () => {
  let answer;
  const iceServers = () => new Promise((resolve) => (answer = resolve));
  const visitor = await join({ iceServers, limits: { iceServersMs: 50 } });
  expect(visitor.answer).toMatchObject({ type: 'welcome', iceServers: [] });
  answer([hosted('late')]);
  expect(await visitor.next()).toEqual({ type: 'iceServers', iceServers: [hosted('late')] });
});

test('one that has failed or hung is asked again', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => undefined);
  const answers = [() => new Promise(() => {}), () => Promise.reject(new Error()), () => []];
  expect(await renewalsOf(() => new IceServers(() => answers.shift()()), 100)).toEqual([15, 30]);
});

test.each([
  ['stun:a:3478,stun:b:3478', /as an array/],
  ['stun:a, stun:b', /as an array/],
  ['stun:a,b', /like 'stun/],
  ['stun://a', /like 'stun/],
  ['stun:a:99999', /like 'stun/],
  ['stun:a:', /like 'stun/],
  ['stun:u@a', /like 'stun/],
  ['stun:a?transport=udp', /like 'stun/],
  ['stun:2001:db8::1', /like 'stun/],
  ['stun:a\n', /like 'stun/],
])('%j is refused with the cause', (url, cause) => {
  expect(() => new IceServers([{ urls: url }])).toThrow(cause);
  const urls = url.replaceAll('stun', 'turn').replace('udp', 'sctp');
  expect(() => new IceServers([], { urls, secret: 's' })).toThrow(/turn\.urls/);
});

test.each(['stun:a', 'stuns:a.b-c.example:5349', 'stun:[2001:db8::1]:3478', 'stun:192.0.2.1'])(
  '%s is taken',
  (urls) => expect(new IceServers([{ urls }]).issueFor('key')).toEqual([{ urls }]),
);
