import { access, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { promisify } from 'node:util';
import { build, createServer } from 'vite';
import webpack from 'webpack';
import { expect, ROOT } from '../support/fixtures.js';
import { SERVING, startProgram } from '../support/programs.js';
import { appWith, completeCall, run, startCall, test } from './fixtures.js';

const STRICT = { 'content-security-policy': "default-src 'self'; img-src data:" };
const WORKER_FILE = () => ({ worker: '/node_modules/gamestate-rtp/dist/worker.js' });

async function buildWithVite(root) {
  await build({ root, configFile: false, logLevel: 'warn' });
  return join(root, 'dist');
}

test("Vite's dev server", async ({ app, open }) => {
  const server = await createServer({
    root: app,
    configFile: false,
    logLevel: 'warn',
    server: { host: '127.0.0.1', port: 0 },
  });
  await server.listen();
  const [url] = server.resolvedUrls.local;
  expect(await completeCall(await open({ url }))).toBe(42);
  expect(await completeCall(await open({ url }), () => ({ worker: workerUrl }))).toBe(42);
  await server.close();
});

test("Vite's build, which holds nothing of native RTP", async ({ app, openFolder }) => {
  const dist = await buildWithVite(app);
  expect(await completeCall(await openFolder(dist))).toBe(42);
  const installed = await readdir(join(app, 'node_modules'));
  expect(installed.filter((name) => !name.startsWith('.'))).toEqual(['gamestate-rtp', 'ws']);
  for (const name of await readdir(join(dist, 'assets')))
    expect(await readFile(join(dist, 'assets', name), 'utf8')).not.toMatch(
      /node:dgram|RtpPacket|WebSocket|not-owner/,
    );
});

test('webpack', async ({ app, openFolder }) => {
  const path = join(app, 'packed');
  const config = { context: app, mode: 'production', entry: './main.js', output: { path } };
  const stats = await promisify(webpack)({ ...config, performance: false });
  expect(stats.toString('errors-warnings')).toBe('webpack compiled successfully');
  await writeFile(join(path, 'index.html'), '<!doctype html><script src="main.js"></script>');
  expect(await completeCall(await openFolder(path))).toBe(42);
  const strict = await openFolder(path, '', STRICT);
  expect(await completeCall(strict, () => ({ worker: ownWorker() }))).toBe(42);
});

test('a plain module script, with no bundler', async ({ app, openFolder }) => {
  expect(await completeCall(await openFolder(app, 'plain.html'))).toBe(42);
});

test('a strict CSP, through the worker file or a worker of the app', async ({
  app,
  openFolder,
}) => {
  expect(await completeCall(await openFolder(app, 'plain.html', STRICT), WORKER_FILE)).toBe(42);
  const dist = await buildWithVite(app);
  for (const optionsOf of [() => ({ worker: workerUrl }), () => ({ worker: ownWorker() })])
    expect(await completeCall(await openFolder(dist, '', STRICT), optionsOf)).toBe(42);
});

test('a page that serves its own worker never asks for the built-in one', async ({
  app,
  openFolder,
}) => {
  const page = await openFolder(app, 'slim.html');
  expect(await completeCall(page, WORKER_FILE)).toBe(42);
  const failureOf = (name, ...args) =>
    page.evaluate(
      ([name, args]) => window[name](...args).catch(({ code, message }) => `${code}: ${message}`),
      [name, args],
    );
  expect(await failureOf('call', {})).toMatch(/^invalid-value: .*slim has none built in/);
  // The static server is no room server, so joining fails after the game has been made.
  expect(await failureOf('joinRoom', '/lobby', WORKER_FILE())).toMatch(/^server-unreachable/);
  const files = () =>
    page.evaluate(() => String(performance.getEntriesByType('resource').map(({ name }) => name)));
  expect(await files()).toContain('game-state.js');
  expect(await files()).not.toContain('built-in-worker');

  let request;
  await page.route('**/built-in-worker.js', (route) => void (request = route));
  const joinBriefly = () =>
    joinRoom('/lobby', { signal: AbortSignal.timeout(50) }).catch(({ name }) => name);
  expect(await page.evaluate(joinBriefly)).toBe('TimeoutError');
  await expect.poll(() => !!request).toBe(true);
  await request.abort();
  await page.route('**/built-in-worker.js', (route) => route.abort());
  expect(await failureOf('joinRoom', '/lobby')).toMatch(/^worker-failed: The file that holds/);

  // With an import, a bundler could make it wait for the app's entry, which may be awaiting it.
  const chunk = join(app, 'node_modules/gamestate-rtp/dist/chunks/built-in-worker.js');
  expect(await readFile(chunk, 'utf8')).not.toMatch(/^import /m);
});

for (const [name, headers, optionsOf, advice] of [
  ['that the CSP blocks', STRICT, undefined, 'serve gamestate-rtp/worker.js'],
  ['that is not found', {}, () => ({ worker: '/missing.js' }), 'did not load'],
  [
    'that never serves',
    {},
    () => ({ worker: new Worker('call.js', { type: 'module' }) }),
    'must call serveGameState()',
  ],
]) {
  test(`a worker ${name} is a clear error`, async ({ app, openFolder }) => {
    const page = await openFolder(app, 'plain.html', headers);
    await startCall(page, optionsOf);
    const outcome = await page.evaluate(() => outcome);
    expect(outcome).toMatch(/^worker-failed: /);
    expect(outcome).toContain(advice);
  });
}

test('a worker that dies is a clear error, and ends every wait', async ({ app, openFolder }) => {
  const page = await openFolder(await buildWithVite(app));
  expect(await completeCall(page, () => ({ worker: (window.worker = ownWorker()) }))).toBe(42);
  const codes = await page.evaluate(async () => {
    worker.terminate();
    const [game] = games;
    const codeOf = (waiting) => waiting.catch((error) => error.code);
    const reported = game.waitFor('error').then(({ error }) => error.code);
    const codes = await Promise.all([
      reported,
      codeOf(game.stats()),
      codeOf(game.waitFor('Hand1')),
    ]);
    await game.close();
    return codes;
  });
  expect(codes).toEqual(['worker-failed', 'worker-failed', 'worker-failed']);
});

test('importing on a server is harmless', async ({ app }) => {
  const script = `
    const before = Reflect.ownKeys(globalThis).length;
    const { GameState } = await import('gamestate-rtp');
    for (const entry of ['slim', 'codec', 'adapters', 'worker', 'room', 'livekit']) await import('gamestate-rtp/' + entry);
    console.log(GameState.isSupported(), Reflect.ownKeys(globalThis).length - before);
    try { new GameState(); } catch (error) { console.log(error.code); }`;
  const printed = await run(app, process.execPath, '--input-type=module', '--eval', script);
  expect(printed.replace(/\p{Cc}\[\d+m/gu, '')).toBe('false 0\nunsupported-browser\n');
});

test('an app with no other types installed compiles against ours', async ({ app }) => {
  const source = `
    import { defineType, GameState, SharedWorld } from 'gamestate-rtp';
    import { encode } from 'gamestate-rtp/codec';
    import { joinRoom } from 'gamestate-rtp/room';
    const Ship = defineType({ name: 'Ship', tag: 20_000, fields: { fuel: 'u8' } });
    new GameState({ types: [Ship] }).on('Ship', ({ object }) => {
      const fuel: number = object.fuel;
      encode([{ ...object, fuel }], { types: [Ship] });
    });
    const { game, on } = await joinRoom('/rooms/a', { types: [Ship], data: { name: 'Ada' } });
    game.on('Ship', ({ object }) => object.fuel.toFixed());
    new SharedWorld(game).get('Ship', 1)?.fuel.toFixed();
    on('track', ({ player, track }) => [player.stream.id, track.kind, player.link.transport]);`;
  await writeFile(join(app, 'typed.ts'), source);
  const tsc = join(ROOT, 'node_modules/.bin/tsc');
  const flags = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022'];
  expect(await run(app, tsc, ...flags, 'typed.ts')).toBe('');
});

/** What the compiler says of a program, with the package's own types checked too. */
async function compile(app, source, ...flags) {
  await writeFile(join(app, 'program.ts'), source);
  const usual = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022'];
  const node = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  const tsc = join(ROOT, 'node_modules/.bin/tsc');
  return run(app, tsc, ...usual, ...node, ...flags, 'program.ts').catch(({ stdout }) => stdout);
}

test("a game with a request, from one entry, fits the others' functions", async ({ app }) => {
  const source = `
    import { defineMessage, defineType, type GameState, type Session } from 'gamestate-rtp';
    import { showDebugOverlay } from 'gamestate-rtp/debug';
    import { joinRoom } from 'gamestate-rtp/room';
    import type { ServerGame } from 'gamestate-rtp/server';
    import { createTestRoom } from 'gamestate-rtp/testing';
    import { rooms } from 'gamestate-rtp/vite';
    const types = [
      defineType({ name: 'Ship', fields: { fuel: 'u8' } }),
      defineMessage({ name: 'Buy', fields: { item: 'string' }, reply: { coins: 'u32' } }),
    ];
    type Types = (typeof types)[number];
    const room = await joinRoom('/rooms/a', { types });
    const game: GameState<Types> = room.game;
    showDebugOverlay(room);
    showDebugOverlay(game);
    const play = (game: ServerGame<Types>) => game.handle('Buy', () => ({ coins: 1 }));
    rooms({ types, game: play });
    const tested = await createTestRoom({ types, game: play });
    const sessions: Session<Types>[] = [game, tested.join().game];`;
  expect(await compile(app, source)).toBe('');
});

test("the entries for Node compile without the DOM's types", async ({ app }) => {
  const source = ['codec', 'adapters', 'rtp', 'server', 'testing', 'vite']
    .map((entry) => `export * as ${entry} from 'gamestate-rtp/${entry}';`)
    .join('\n');
  expect(await compile(app, source, '--lib', 'es2022')).toBe('');
});

test('publint and arethetypeswrong find nothing', async ({ app }) => {
  const tool = (name, ...args) => run(app, join(ROOT, 'node_modules/.bin', name), ...args);
  expect(await tool('publint', '--strict', 'package.tgz')).toContain('All good');
  // The worker file is a script to serve, and has no exports to type.
  const options = ['--profile', 'esm-only', '--exclude-entrypoints', 'worker.js'];
  const report = await tool('attw', 'package.tgz', '--no-definitely-typed', ...options);
  expect(report).toContain('gamestate-rtp/codec');
});

/** The names that TypeScript lets a program import from a file of types, and use at run time. */
function valuesDeclaredIn(file) {
  const program = ts.createProgram([file], {
    module: ts.ModuleKind.NodeNext,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const module = checker.getTypeOfSymbol(checker.getSymbolAtLocation(program.getSourceFile(file)));
  return checker
    .getPropertiesOfType(module)
    .map(({ name }) => name)
    .sort();
}

/** Imports each entry by its name, with the peer dependencies that it needs installed beside it. */
async function expectEveryEntry(app) {
  const folder = await appWith(app, 'entries', 'rtp.js', 'react');
  const { exports } = JSON.parse(await readFile(join(ROOT, 'package.json'), 'utf8'));
  for (const [path, target] of Object.entries(exports)) {
    for (const file of typeof target === 'string' ? [target] : Object.values(target))
      await access(join(folder, 'node_modules/gamestate-rtp', file));
    if (!target.types) continue;
    const script = `console.log(Object.keys(await import('gamestate-rtp${path.slice(1)}')).join())`;
    const names = await run(folder, process.execPath, '--input-type=module', '--eval', script);
    const types = join(folder, 'node_modules/gamestate-rtp', target.types);
    expect(names.trim().split(',').sort(), path).toEqual(valuesDeclaredIn(types));
  }
}

test('every entry loads from the tarball, and exports what its types declare', ({ app }) =>
  expectEveryEntry(app));

/** Follows every link from `llms.txt`, which must reach the whole manual, and nothing outside the package. */
async function expectManual(app) {
  const root = join(app, 'node_modules/gamestate-rtp');
  const index = await readFile(join(root, 'llms.txt'), 'utf8');
  expect(index).toMatch(/^# gamestate-rtp\n\n> .+\n(\n## .+\n\n(- \[.+\]\(.+\.md\)(: .+)?\n)+)+$/);
  const files = await readdir(root, { recursive: true });
  const pages = files.filter((file) => file.endsWith('.md') && !file.startsWith('template/'));
  const linksOf = (text) =>
    [...text.replace(/^```[^]*?^```|`[^`\n]*`/gm, '').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(
      ([, link]) => link,
    );
  expect(linksOf(index).sort()).toEqual(pages.sort());
  for (const page of pages) {
    const text = await readFile(join(root, page), 'utf8');
    const targets = linksOf(text).map((link) => relative(root, join(root, dirname(page), link)));
    expect(
      targets.filter((target) => !files.includes(target)),
      page,
    ).toEqual([]);
    if (page.startsWith('docs/api/'))
      expect(text, page).not.toMatch(/Defined in|@internal|node_modules\/\S+\.d\.ts/);
  }

  const { exports } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  for (const [path, { types }] of Object.entries(exports)) {
    if (!types) continue;
    const name = types === exports['.'].types ? 'index' : path.slice(2);
    const page = await readFile(join(root, `docs/api/${name}.md`), 'utf8');
    for (const value of valuesDeclaredIn(join(root, types)))
      expect(page.replaceAll('\\', ''), path).toMatch(new RegExp(`^### ~*${value}\\b`, 'm'));
  }
}

test('the tarball has the manual, the API reference and llms.txt, and no link leads nowhere', ({
  app,
}) => expectManual(app));

test('installed from a git URL, every entry and the command work', async ({
  gitApp,
  openFolder,
}) => {
  expect(await completeCall(await openFolder(gitApp, 'plain.html'))).toBe(42);
  await expectEveryEntry(gitApp);
  await expectManual(gitApp);
  const command = join(gitApp, 'node_modules/.bin/gamestate-rtp');
  const server = await startProgram([command, 'serve', '--port', '0'], SERVING);
  const health = await fetch(`http://${new URL(server.match[1]).host}/health`);
  expect(await health.json()).toMatchObject({ status: 'ok' });
  expect(await server.stop('SIGTERM')).toBe(0);
  expect(await run(gitApp, 'npx', '--no', '--', 'gamestate-rtp', '--help')).toContain('--port');
});
