// Each of node-datachannel's callbacks keeps a process alive, so a connection must leave none behind.

import { createHook } from 'node:async_hooks';
import * as library from 'node-datachannel';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Connection } from './connection.js';

const callbacks = new Set();
const hook = createHook({
  init: (id, type) => type.startsWith('ThreadSafeCallback') && callbacks.add(id),
  destroy: (id) => callbacks.delete(id),
});
beforeEach(() => void (callbacks.clear(), hook.enable()));
afterEach(() => void hook.disable());

const until = (ask) => expect.poll(ask, { timeout: 10_000, interval: 10 });

function open() {
  const config = { iceServers: [], bindAddress: '127.0.0.1', disableAutoNegotiation: true };
  const pc = new library.PeerConnection('test', config);
  const channels = vi.spyOn(pc, 'createDataChannel').mock.results;
  const listener = { admits: () => true, packet: vi.fn(), closed: vi.fn() };
  return Object.assign(new Connection(library, pc, listener), { channel: channels[0].value });
}

async function connect() {
  const [server, page] = [open(), open()];
  page.pc.setRemoteDescription(server.createDescription('offer'), 'offer');
  server.acceptAnswer(page.createDescription('answer'));
  const candidate = () => /a=(candidate.*)/.exec(server.pc.localDescription().sdp)?.[1];
  await until(candidate).toBeDefined();
  page.addCandidate(candidate());
  await until(() => server.channel.isOpen() && page.channel.isOpen()).toBe(true);
  return { server, page };
}

test('one that never connected leaves no callback', async () => {
  const connection = open();
  expect(callbacks.size).toBeGreaterThan(0);
  connection.close();
  await until(() => callbacks.size).toBe(0);
});

test('two that close at once leave none, as neither closes its channel under the library', async () => {
  const { server, page } = await connect();
  const closes = [server, page].map(({ channel }) => vi.spyOn(channel, 'close'));
  page.close();
  server.close();
  for (const close of closes) expect(close).not.toHaveBeenCalled();
  await until(() => callbacks.size).toBe(0);
});

test('a channel that the other side opens ends the connection, and leaves none', async () => {
  const { server, page } = await connect();
  page.pc.createDataChannel('stray').onClosed(() => undefined);
  await until(() => server.listener.closed.mock.calls.length).toBe(1);
  page.close();
  await until(() => callbacks.size).toBe(0);
});
