// The React guide as it is printed, from the packed tarball, under Vite's dev server.

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import react from '@vitejs/plugin-react';
import { createServer } from 'vite';
import { ADDRESS } from '../support/browsers.js';
import { confineCandidates } from '../support/confine.js';
import { eventually, expect, lasting } from '../support/fixtures.js';
import { run, test } from './fixtures.js';
import { edit, startGuideServer, writeGuide } from './guides.js';

const MAIN = `
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
(window.root = createRoot(document.body.appendChild(document.createElement('div')))).render(<StrictMode><App /></StrictMode>);`;

/** It counts its renders, and has a child that mounts a second after the join. */
const PROBE = `
import { useMessage, useMotion, useRoom, useRoomStatus, useSharedObjects, useWorld } from 'gamestate-rtp/react';
import { useEffect, useState } from 'react';
window.greetings ??= [];
function Late() {
  useMessage('Welcome', ({ message }) => greetings.push(message.text));
  return null;
}
function Counters() {
  window.renders = (window.renders ?? 0) + 1;
  const ids = useSharedObjects('Counter', ({ id }) => ({ id }));
  return <output ref={useMotion('Counter', 0, { apply: (node, { count }) => (node.title = count) })}>{ids.length}</output>;
}
export function Probe() {
  const [{ isPlaying, error }, [isLate, setLate]] = [useRoomStatus(), useState(false)];
  Object.assign(window, { room: useRoom(), world: useWorld() });
  useEffect(() => void (isPlaying && setTimeout(setLate, 1000, true)), [isPlaying]);
  return <><Counters /><i>{error?.code}</i>{isLate && <Late />}</>;
}`;

test('the React guide joins once, renders only for what it reads, and keeps its room through a hot reload', async ({
  app,
  open,
}) => {
  test.setTimeout(120_000);
  const root = await writeGuide(app, 'react', 'node-datachannel', 'react', 'react-dom');
  await edit(join(root, 'server.ts'), (code) =>
    code.replace(
      'game(game) {',
      "game(game) { game.on('join', () => console.log('joined')); game.on('data', ({ peer, data }) => data.isRude && game.kick(peer));",
    ),
  );
  const server = await startGuideServer(root);
  const file = join(root, 'app.tsx');
  await edit(file, (code) =>
    `import { Probe } from './probe.js';\n${code}`
      .replace('ws://localhost:8080', server.match[0])
      .replace('<Lobby />', '<Lobby /><Probe />'),
  );
  await writeFile(join(root, 'main.tsx'), MAIN);
  await writeFile(join(root, 'probe.tsx'), PROBE);
  await writeFile(join(root, 'index.html'), '<script type="module" src="main.tsx"></script>');
  const vite = await createServer({
    root,
    configFile: false,
    logLevel: 'error',
    plugins: [react()],
    server: { host: '127.0.0.1', port: 0, fs: { strict: false } },
  });
  await vite.listen();
  try {
    const [ada, bo] = [await open({ url: 'about:blank' }), await open({ url: 'about:blank' })];
    for (const page of [ada, bo]) {
      await page.addInitScript(confineCandidates, ADDRESS);
      await page.goto(vite.resolvedUrls.local[0]);
      await expect(page.locator('h1')).toHaveText('Hello', { timeout: 40_000 });
      await eventually(page, () => greetings).toEqual(['Hello']);
    }
    await expect(ada.locator('p')).toContainText('2 here');
    await ada.waitForFunction(() => /[12] speaking/.test(document.body.textContent), undefined, {
      polling: 50,
    });
    await expect(ada.locator('output')).toHaveText('1');
    const renders = await ada.evaluate(() => renders);
    await bo.evaluate(() => room.players.get('server').link.simulate({ loss: 0.1, delayMs: 50 }));
    for (let count = 0; count < 3; count++) await bo.click('button');
    await expect(ada.locator('button')).toHaveText('3 taps');
    await expect(ada.locator('output')).toHaveAttribute('title', '3');
    expect(await ada.evaluate(() => renders)).toBe(renders);

    await ada.evaluate(() => void (window.before = [room, world]));
    // A new hook makes React mount the component afresh, and the types' file is loaded again too.
    const edits = [
      [
        file,
        (code) =>
          code.replace('} taps', '} clicks').replace('export function App() {', '$& useState();'),
        'clicks',
      ],
      [join(root, 'types.ts'), (code) => `${code} globalThis.isEdited = true;`, 'clicks'],
    ];
    for (const [path, change, word] of edits) {
      await edit(path, change);
      for (const page of [ada, bo]) await expect(page.locator('button')).toHaveText(`3 ${word}`);
    }
    await eventually(ada, () => window.isEdited).toBe(true);
    await lasting(500);
    expect(
      await ada.evaluate(() => [room === before[0], world === before[1], room.status]),
    ).toEqual([true, true, 'connected']);
    expect(server.output().match(/joined/g)).toHaveLength(2);

    await bo.evaluate(() => void room.setData({ isRude: true }).catch(() => undefined));
    await expect(bo.locator('i')).toHaveText('kicked');
    await expect(ada.locator('p')).toContainText('1 here');
    await ada.evaluate(() => root.unmount());
    await eventually(ada, () => before[0].status).toBe('closed');
  } finally {
    await vite.close();
    await server.stop();
  }

  const render = `
    import { createElement } from 'react';
    import { renderToString } from 'react-dom/server';
    import { RoomProvider, useRoomStatus, useSharedObjects, useVoice } from 'gamestate-rtp/react';
    const Child = () => (useVoice(), useRoomStatus().status + useSharedObjects('Object1').length);
    console.log(renderToString(createElement(RoomProvider, { url: '/rooms/a' }, createElement(Child))));`;
  expect(await run(root, process.execPath, '--input-type=module', '-e', render)).toBe('joining0\n');
});
