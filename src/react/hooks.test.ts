import { createElement, StrictMode } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defineMessage, defineType } from '../codec/catalog.js';
import { serve } from '../server/testing/cluster.js';
import { startVoice } from '../voice/voice.js';
import { SharedWorld } from '../world/shared-world.js';
import * as hooks from './index.js';

vi.mock('../room/join-room.js', () => import('../node/join-room.js'));
vi.mock('../voice/voice.js');

const Board = defineType({ name: 'Board', fields: { count: 'u32', cells: 'blob' } });
const Welcome = defineMessage({ name: 'Welcome', fields: { text: 'string' } });
const types = [Board, Welcome];
const board = (count, cell = 1) => ({ type: 'Board', id: 0, count, cells: Uint8Array.of(cell) });
const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 10 });

/** `seen` has the newest of what the page's hooks give, and `crashes` what has unmounted it. */
async function start(options = {}) {
  const page = { seen: {}, crashes: [] };
  const server = await serve({
    types,
    ...options,
    game(game) {
      Object.assign(page, { game, world: new SharedWorld(game) }).world.publish(board(0));
      game.on('join', ({ peer }) => {
        for (const text of ['a', 'b']) void game.send({ type: 'Welcome', text }, { to: peer });
      });
    },
  });
  // Components that draw nothing need no more of a DOM than this.
  vi.stubGlobal('window', { HTMLIFrameElement: class {} });
  const node = { nodeType: 1, tagName: 'DIV', addEventListener() {} };
  const root = createRoot(Object.assign(node, { ownerDocument: node }), {
    onUncaughtError: (error) => page.crashes.push(error.message),
  });
  onTestFinished(() => root.unmount());
  function Status() {
    Object.assign(page.seen, hooks.useRoomStatus(), { room: hooks.useRoom() });
  }
  page.render = (Child = () => null, { key, name = 'lobby', ...props } = {}) => {
    const url = `${server.url}/${name}`;
    const children = [createElement(Status), createElement(Child, props)];
    const app = createElement(hooks.RoomProvider, { key, url, options: { types } }, ...children);
    flushSync(() => root.render(createElement(StrictMode, null, app)));
  };
  return page;
}

test('a selector may give any value, and the same bytes are no change', async () => {
  const page = await start();
  const { seen, crashes } = page;
  const cells = new Set();
  page.render(function Child() {
    seen.date = hooks.useSharedObject('Board', 0n, ({ count }) => new Date(count));
    cells.add(hooks.useSharedObject('Board', 0, (each) => each.cells));
  });
  await eventually(() => crashes[0] ?? seen.date).toBeDefined();
  page.world.publish(board(1));
  await eventually(() => crashes[0] ?? +seen.date).toBe(1);
  page.world.publish(board(2, 9));
  await eventually(() => +seen.date).toBe(2);
  expect([...cells].map((each) => each?.[0])).toEqual([undefined, 1, 9]);
});

test('a provider with a new key tries a failed join again', async () => {
  let isOpen = false;
  const { seen, render } = await start({ admit: () => isOpen });
  render(undefined, { key: 1 });
  await eventually(() => seen.error?.code).toBe('join-refused');
  isOpen = true;
  render(undefined, { key: 2 });
  expect([seen.status, seen.error]).toEqual(['joining', undefined]);
  await eventually(() => seen.status).toBe('connected');
});

test('a listener that throws at an early message is reported, as at any other', async () => {
  const { seen, crashes, render } = await start();
  const [first, late, codes] = [[], [], []];
  render(() => hooks.useMessage('Welcome', ({ message }) => first.push(message.text)));
  await eventually(() => first).toEqual(['a', 'b']);
  seen.room.game.on('error', ({ error }) => codes.push(error.code));
  render(() =>
    hooks.useMessage('Welcome', ({ message }) => {
      if (late.push(message.text) === 1) throw new Error('oops');
    }),
  );
  expect([crashes, late, codes]).toEqual([[], ['a', 'b'], ['listener-failed']]);
});

test("an error that the app hears from the room is not the game's too", async () => {
  const page = await start();
  const { seen } = page;
  page.render();
  await eventually(() => seen.isPlaying).toBe(true);
  const heard = [];
  seen.room.on('error', ({ error }) => heard.push(`room ${error.code}`));
  seen.room.game.on('error', ({ error }) => heard.push(`game ${error.code}`));
  page.game.kick(seen.room.id);
  await eventually(() => [seen.status, seen.error?.code]).toEqual(['closed', 'kicked']);
  expect(heard).toEqual(['room kicked']);
});

test('in the next room, one who has muted stays so, and any other starts as the options say', async () => {
  vi.mocked(startVoice).mockImplementation((_, options) => {
    const { microphone = true, pushToTalk, isMuted = !!pushToTalk || !microphone } = options;
    return { isMuted, on: () => () => undefined, close() {} };
  });
  const { seen, render } = await start();
  const Child = ({ options }) => void (seen.voice = hooks.useVoice(options));
  const enter = async (name, options) => {
    render(Child, { name, options });
    await eventually(() => seen.room?.name === name && !!seen.voice).toBe(true);
    return seen.voice.isMuted;
  };
  expect(await enter('a')).toBe(false);
  expect(await enter('b', { pushToTalk: 'KeyV' })).toBe(true);
  expect(await enter('c')).toBe(false);
  seen.voice.isMuted = true;
  expect(await enter('d')).toBe(true);
});
