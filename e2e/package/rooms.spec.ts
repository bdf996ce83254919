// Rooms as a new user meets them: the installed command, the Vite plug-in and the docs' first sample.

import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { build, createServer, preview } from 'vite';
import { freePort } from '../../examples/servers.js';
import { ADDRESS } from '../support/browsers.js';
import { confineCandidates } from '../support/confine.js';
import { expect, ROOT } from '../support/fixtures.js';
import { SERVING, startProgram } from '../support/programs.js';
import { appWith, run, test } from './fixtures.js';

const commandOf = (app) => join(app, 'node_modules/.bin/gamestate-rtp');

/** Makes a page of the README's first sample, with only its room's URL changed. */
async function writeSample(app, name, url) {
  const sample = /```ts\n([^]+?)```/.exec(await readFile(`${ROOT}/README.md`, 'utf8'))[1];
  expect(sample).toContain("'ws://localhost:8080/lobby'");
  const root = join(app, name);
  await mkdir(root, { recursive: true });
  const script = sample.replace('ws://localhost:8080/lobby', url);
  await writeFile(
    join(root, 'index.html'),
    `<!doctype html><script type="module">${script}</script>`,
  );
  return root;
}

async function expectSampleWorks(open, url, [x, y] = [12, 34]) {
  const heard = [[], []];
  const pages = [];
  for (const lines of heard) {
    const page = pages[pages.push(await open({ url: 'about:blank' })) - 1];
    await page.addInitScript(confineCandidates, ADDRESS);
    page.on('console', (message) => lines.push(message.text()));
    await page.goto(url);
  }
  for (const [side, page] of pages.entries()) {
    const isSeen = async () => {
      await page.mouse.move(11, 11);
      await page.mouse.move(x, y);
      return heard[1 - side].some((line) => line.includes(`x: ${Math.min(x, 100)}, y: ${y}`));
    };
    await expect.poll(isSeen, { intervals: [100] }).toBe(true);
  }
  for (const page of pages) await page.close();
}

test("the README's first sample works against the installed command, which stops cleanly", async ({
  app,
  open,
}) => {
  const server = await startProgram([commandOf(app), 'serve', '--port', '0'], SERVING);
  const [, url] = server.match;
  const { port, hostname } = new URL(url);
  expect(hostname).toBe('127.0.0.1');
  const root = await writeSample(app, 'sample', `ws://localhost:${port}/lobby`);
  const vite = await createServer({
    root,
    configFile: false,
    logLevel: 'warn',
    server: { host: '127.0.0.1', port: 0 },
  });
  await vite.listen();
  await expectSampleWorks(open, vite.resolvedUrls.local[0]);
  await vite.close();

  expect(await (await fetch(`http://127.0.0.1:${port}/health`)).json()).toMatchObject({
    status: 'ok',
  });
  await expect(run(app, commandOf(app), 'serve', '--port', port)).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      new RegExp(`^gamestate-rtp: Port ${port} on 127.0.0.1 is taken.*\n$`),
    ),
  });
  expect(await server.stop('SIGTERM')).toBe(0);
  const again = await startProgram([commandOf(app), 'serve', `--port=${port}`], SERVING);
  expect(await again.stop('SIGINT')).toBe(0);
});

test('the command has help, and names a mistake', async ({ app }) => {
  expect(await run(app, 'npx', '--no', 'gamestate-rtp', 'serve', '--help')).toMatch(
    /^Usage: gamestate-rtp serve/,
  );
  for (const [args, message] of [
    ['', 'The commands are serve, check and loadtest'],
    ['serve --prot 80', '--prot'],
    ['serve --port 80x', '--port must be a whole number'],
    ['serve --turn turn:127.0.0.1', 'GAMESTATE_RTP_TURN_SECRET'],
    ['serve --stun 127.0.0.1', 'stun:host:3478'],
  ]) {
    const failure = await run(app, commandOf(app), ...args.split(' ').filter(Boolean)).catch(
      (error) => error,
    );
    expect(failure.stderr).toContain(message);
    expect(failure.stderr).not.toMatch(/^\s+at /m);
  }
});

test('the Vite plug-in serves rooms in development, beside hot reload, and in a preview', async ({
  app,
  open,
}) => {
  const root = await writeSample(app, 'plug-in', '/rooms/lobby');
  await writeFile(
    join(root, 'vite.config.js'),
    "import { rooms } from 'gamestate-rtp/vite';\nexport default { plugins: [rooms()] };",
  );
  const listening = { host: '127.0.0.1', port: 0 };
  const config = { root, logLevel: 'warn', server: listening, preview: listening };
  const vite = await (await createServer(config)).listen();
  await vite.restart();
  const reloads = new Promise((resolve) => vite.ws.on('connection', resolve));
  await expectSampleWorks(open, vite.resolvedUrls.local[0]);
  await reloads;
  await vite.close();

  await build(config);
  const built = await preview(config);
  await expectSampleWorks(open, built.resolvedUrls.local[0]);
  await built.close();
});

test('under Vite with a fixed UDP port, an edit of the game takes effect', async ({
  app,
  open,
}) => {
  const root = await writeSample(
    await appWith(app, 'edited', 'node-datachannel'),
    'page',
    '/rooms/lobby',
  );
  const writeGame = (x) =>
    writeFile(
      join(root, 'game.js'),
      `export const game = (game) => game.on('Head1', ({ object }) =>
        game.publish({ ...object, position: { x: ${x}, y: 34, z: 0 } }));`,
    );
  await writeGame(1);
  await writeFile(
    join(root, 'vite.config.js'),
    `import { rooms } from 'gamestate-rtp/vite';
    import { game } from './game.js';
    export default { plugins: [rooms({ game, udpHost: '${ADDRESS}', udpPort: ${await freePort(ADDRESS)} })] };`,
  );
  const listening = { host: '127.0.0.1', port: await freePort('127.0.0.1') };
  const vite = await (await createServer({ root, logLevel: 'warn', server: listening })).listen();
  for (const x of [2, 3]) {
    await expectSampleWorks(open, vite.resolvedUrls.local[0], [x - 1, 34]);
    const before = vite.httpServer;
    await writeGame(x);
    await expect.poll(() => vite.httpServer !== before && vite.httpServer.listening).toBe(true);
  }
  await expectSampleWorks(open, vite.resolvedUrls.local[0], [3, 34]);
  await vite.close();
});

test("the README's first sample plays on the guide's server, which says what it lacks, and with no UDP lacks nothing", async ({
  app,
  open,
}) => {
  const guide = await readFile(`${ROOT}/docs/reference/server-games.md`, 'utf8');
  const sample = /```ts\n([^]+?)```/.exec(guide)[1];
  expect(sample).toContain('await serveRooms({\n  port: 8080,');
  const source = sample.replace(
    'await serveRooms({\n  port: 8080,',
    `const server = await serveRooms({ port: 0, udpHost: '${ADDRESS}',`,
  );
  const folder = await mkdtemp(join(tmpdir(), 'gamestate-rtp-'));
  const { outputText } = ts.transpileModule(`${source} console.log(server.url)`, {
    compilerOptions: { target: 'esnext' },
  });
  await writeFile(join(folder, 'server.mjs'), outputText);
  const install = (name) =>
    run(folder, 'npm', 'install', '--prefix', '.', '--prefer-offline', '--no-audit', name);

  await install(join(app, 'package.tgz'));
  await expect(run(folder, 'node', 'server.mjs')).rejects.toMatchObject({
    stderr: expect.stringMatching(/npm install node-datachannel[^]*missing-dependency/),
  });
  const expectPlays = async (file) => {
    const server = await startProgram(['node', join(folder, file)], /ws:\S+/);
    const root = await writeSample(app, 'ruled', `${server.match[0]}/lobby`);
    const listening = { host: '127.0.0.1', port: 0 };
    const vite = await createServer({
      root,
      configFile: false,
      logLevel: 'warn',
      server: listening,
    });
    try {
      await expectSampleWorks(open, (await vite.listen()).resolvedUrls.local[0], [300, 34]);
    } finally {
      await Promise.all([vite.close(), server.stop()]);
    }
  };
  await writeFile(
    join(folder, 'no-udp.mjs'),
    outputText.replace('port: 0,', 'port: 0, udp: false,'),
  );
  await expectPlays('no-udp.mjs');
  await install('node-datachannel@0.33');
  await expectPlays('server.mjs');
  await rm(folder, { recursive: true });
});
