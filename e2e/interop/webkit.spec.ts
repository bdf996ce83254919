// WebKitGTK, the nearest thing to Safari that can be run. Debian builds it without WebRTC.

import { readdirSync, existsSync } from 'node:fs';
import { freePort } from '../../examples/servers.js';
import { onPath } from '../../scripts/programs.js';
import { eventually, expect } from '../support/fixtures.js';
import { hosts } from '../support/namespaces.js';
import { expectMesh, expectQuiet, join } from '../support/rooms.js';
import { echo, expectEchoes, joinGame, test as base } from '../support/server-games.js';

const findMiniBrowser = () =>
  readdirSync('/usr/lib')
    .map((folder) => `/usr/lib/${folder}/webkit2gtk-4.1/MiniBrowser`)
    .find(existsSync);

const test = base.extend({
  hosts,
  /** As much of a Playwright page as the helpers use, over WebDriver. */
  webkit: async ({ hosts, site }, use) => {
    const screen = await hosts.local.start([onPath('Xvfb'), '-displayfd', '1'], /^(\d+)\n/);
    const port = await freePort('127.0.0.1');
    const env = { ...process.env, DISPLAY: `:${screen.match[1]}`, HOME: hosts.folder };
    const driver = `echo starting; exec ${onPath('WebKitWebDriver')} --port=${port}`;
    await hosts.local.start(['sh', '-c', driver], /starting/, { env });
    const ask = async (path, body, method = 'POST') => {
      const url = `http://127.0.0.1:${port}${path}`;
      const { value } = await (await fetch(url, { method, body: JSON.stringify(body) })).json();
      if (value?.error) throw new Error(`${value.error}: ${value.message}`);
      return value;
    };
    await expect.poll(() => ask('/status', undefined, 'GET').catch(() => false)).toBeTruthy();
    const options = { binary: findMiniBrowser(), args: ['--automation'] };
    const capabilities = { alwaysMatch: { 'webkitgtk:browserOptions': options } };
    const session = `/session/${(await ask('/session', { capabilities })).sessionId}`;
    await ask(`${session}/url`, { url: `${site.url}/e2e/page/room.html` });
    const evaluate = (code, argument = null) => {
      const script = typeof code === 'string' ? code : `return (${code})(arguments[0])`;
      return ask(`${session}/execute/sync`, { script, args: [argument] });
    };
    await eventually({ evaluate }, () => typeof join).toBe('function');
    await use({ evaluate });
    await ask(session, undefined, 'DELETE');
    await screen.stop();
  },
});

test('WebKitGTK plays on a game server, and in a mesh with Chromium', async ({
  a,
  webkit,
  server,
  serveGame,
}) => {
  expect(await webkit.evaluate(() => typeof RTCPeerConnection)).toBe('undefined');
  const ruled = await serveGame(echo);
  const id = await joinGame(webkit, ruled.room);
  await expectEchoes(webkit, 1);
  await webkit.evaluate(() => game.send({ type: 'Hit', id: 1 }));
  await eventually(webkit, () => [hits(), reasons()]).toEqual([[2], ['no-webrtc']]);
  expect(ruled.game.players.get(id).transportReason).toBe('no-webrtc');
  await webkit.evaluate(() => room.leave());
  await expect.poll(() => ruled.story.at(-1)).toBe('close');

  for (const page of [a, webkit]) await join(page, server.room);
  await expectMesh([a, webkit]);
  await a.evaluate(() => new SharedWorld(game).publish(thing(1, 4)));
  await webkit.evaluate(() => void (window.world = new SharedWorld(game)));
  await eventually(webkit, () => world.sample('Object1', 1)?.position.x).toBe(4);
  expect(await webkit.evaluate(() => world.claim('Object1', 1))).toBe(true);
  await webkit.evaluate(() => game.publish(head(1, 3)));
  await eventually(a, () => [seenX('Head1', 1), transports()]).toEqual([[3], ['websocket']]);
  await expectQuiet([a, webkit]);
});
