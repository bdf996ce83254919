import { expect, test } from 'vitest';
import { routesOf, RouteSearch } from './routes.js';

const login = { username: 'u', credential: 'c' };
const iceServers = [
  { urls: 'stun:a' },
  { urls: ['turns:a:443', 'turn:a', 'turn:a?transport=tcp', 'turn:b?transport=udp'], ...login },
];
const urlsOf = ({ iceServers }) => iceServers.flatMap(({ urls }) => urls).join(' ');

test('a page tries the direct path, TURN over UDP, and TURN over TCP, each alone', () => {
  const relayed = ['turn:a turn:b?transport=udp', 'turns:a:443 turn:a?transport=tcp'];
  expect(routesOf({ iceServers }).map(urlsOf)).toEqual(['', ...relayed]);
  expect(routesOf({ iceServers, iceTransportPolicy: 'relay' }).map(urlsOf)).toEqual(relayed);
  expect(routesOf({ iceServers })[2]).toMatchObject({ iceServers: [login], isOverTcp: true });
});

test('a page that hides its address goes on hiding it while it has no TURN server', () => {
  expect(routesOf({ iceTransportPolicy: 'relay' })).toMatchObject([
    { iceTransportPolicy: 'relay' },
  ]);
});

test('after an outage the route that worked before gets one more try', () => {
  const search = new RouteSearch({ iceServers });
  expect(search.noteWorking()).toBe(false);
  search.noteFailed();
  expect([search.noteWorking(), search.isAtFirst]).toEqual([true, true]);
  search.noteFailed();
  expect([search.noteWorking(), search.isAtFirst]).toEqual([false, false]);
});
