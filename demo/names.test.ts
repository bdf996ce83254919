import { expect, test } from 'vitest';
import { roomUrlOf } from '../src/room/room-url.js';
import { readRoomName } from '../src/server/reader.js';
import { faultOfRoom, tidyName, tidyRoom } from './names.js';

test.each([
  'my room',
  'Küche',
  '部屋 ⚽',
  'a/b',
  '/',
  '50%',
  'a?b#c&d+e',
  '<b>',
  '...',
  'x'.repeat(64),
])('the room %j has that name on the server', (name) => {
  expect(faultOfRoom(tidyRoom(name))).toBeUndefined();
  const { pathname } = roomUrlOf(`ws://localhost/${encodeURIComponent(tidyRoom(name))}`);
  expect(readRoomName(pathname.slice(1))).toBe(name);
});

test('names that look the same are one room', () => {
  expect([' my  room ', 'my\u00a0room', 'my\troom\n'].map(tidyRoom)).toEqual(
    Array(3).fill('my room'),
  );
  expect(tidyRoom('Ku\u0308che')).toBe('Küche');
});

test.each([
  ['x'.repeat(65), 'this one has 65'],
  ['', 'this one has 0'],
  ['a\0b', 'cannot be shown'],
  [new URLSearchParams('room=caf%E9').get('room')!, 'cannot be shown'],
  ['.', 'cannot be named'],
  ['..', 'cannot be named'],
])('the room %j is refused with a reason', (name, reason) => {
  expect(faultOfRoom(name)).toContain(reason);
});

test("a player's name is cut between characters", () => {
  expect(tidyName(` ${'a'.repeat(19)}😀`)).toBe('a'.repeat(19));
  expect(tidyName('  ')).toBe('');
});
