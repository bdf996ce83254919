// `gamestate-rtp create`, and the game that it writes, by the commands that a user types.

import { cp, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ADDRESS } from '../support/browsers.js';
import { confineCandidates } from '../support/confine.js';
import { expect } from '../support/fixtures.js';
import { startProgram } from '../support/programs.js';
import { run, test as base } from './fixtures.js';
import { edit } from './guides.js';

const test = base.extend({
  /** Outside every app, so that a game finds no package but its own. */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  folder: async ({}, use) => {
    const folder = await mkdtemp(join(tmpdir(), 'gamestate-rtp-'));
    await use(folder);
    await rm(folder, { recursive: true });
  },
});

const commandOf = (app) => join(app, 'node_modules/.bin/gamestate-rtp');
const install = (game, ...flags) =>
  run(game, 'npm', 'install', '--prefer-offline', '--no-audit', ...flags);
const status = (page) => page.locator('#status');
const overlay = (page) => page.getByLabel('Debug overlay');

function start(game, settings) {
  const env = { ...process.env, PORT: '0', HOST: '127.0.0.1', UDP_HOST: ADDRESS, ...settings };
  return startProgram(['npm', 'start'], /http:\S+:(\d+)\//, { cwd: game, env });
}

async function openGame(open, url, options) {
  const page = await open({
    url: 'about:blank',
    viewport: { width: 480, height: 480 },
    ...options,
  });
  await page.addInitScript(confineCandidates, ADDRESS);
  await page.goto(url);
  return page;
}

/** One player opens the game, and a second, with a touch screen, follows its invitation. */
async function openTwo(open, url) {
  const ada = await openGame(open, url);
  await expect(status(ada)).toHaveText(/^You are Coral · playing the bot/, { timeout: 30_000 });
  const bo = await openGame(open, await ada.inputValue('#invite input'), { hasTouch: true });
  await expect(status(ada)).toHaveText('You are Coral · 2 playing');
  await expect(status(bo)).toHaveText('You are Aqua · 2 playing');
  return [ada, bo];
}

/** Where a page draws a colour, from 0 at the left to 1 at the right. */
const xOf = (page, colour) =>
  page.evaluate((colour) => {
    const canvas = document.querySelector('canvas');
    const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    let [sum, count] = [0, 0];
    for (let at = 0; at < data.length; at += 4)
      if (colour.every((value, index) => data[at + index] === value))
        [sum, count] = [sum + ((at / 4) % width), count + 1];
    return sum / count / width;
  }, colour);
const [CORAL, AQUA] = [
  [255, 127, 80],
  [0, 255, 255],
];

async function expectBothMove(ada, bo) {
  await ada.keyboard.down('ArrowRight');
  await expect.poll(() => xOf(bo, CORAL)).toBeGreaterThan(0.8);
  await ada.keyboard.up('ArrowRight');
  const screen = await bo.context().newCDPSession(bo);
  const touch = (type, ...touchPoints) =>
    screen.send('Input.dispatchTouchEvent', { type, touchPoints });
  await touch('touchStart', { x: 300, y: 300 });
  await touch('touchMove', { x: 200, y: 300 });
  await expect.poll(() => xOf(ada, AQUA)).toBeLessThan(0.2);
  await touch('touchEnd');
}

/** Sends the path as it is, where `fetch` would tidy it. */
const statusOf = (port, path, headers) =>
  new Promise((resolve, reject) =>
    get({ host: '127.0.0.1', port, path, headers, agent: false }, (response) =>
      resolve(response.resume().statusCode),
    ).on('error', reject),
  );

test('a game from the tarball is cloned, passes its test, and plays with hot reload', async ({
  app,
  folder,
  open,
}) => {
  test.setTimeout(180_000);
  const first = join(folder, 'first');
  await mkdir(first);
  await cp(join(app, 'package.tgz'), join(first, 'sdk.tgz'));
  await run(
    first,
    'npm',
    'install',
    '--prefix',
    '.',
    '--prefer-offline',
    '--no-audit',
    './sdk.tgz',
  );
  await run(first, 'npx', '--no', 'gamestate-rtp', 'create', 'My Game');
  const made = join(first, 'My Game');
  await writeFile(join(folder, 'ignored'), '*.tgz\nvendor\n');
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@game.example'];
  await run(made, ...git, 'init');
  await run(made, ...git, '-c', `core.excludesFile=${folder}/ignored`, 'add', '.');
  await run(made, ...git, 'commit', '-m', 'Start');
  await run(folder, ...git, 'clone', made, 'the clone');
  await rm(first, { recursive: true });

  const game = join(folder, 'the clone');
  await install(game);
  expect(await run(game, 'npm', 'test')).toMatch(/pass 1\n/);
  expect(await run(game, 'git', 'status', '--short')).toBe('?? package-lock.json\n');

  await edit(join(game, 'vite.config.ts'), (code) =>
    code.replace('rooms(options)', `rooms({ ...options, udpHost: '${ADDRESS}' })`),
  );
  // In a group of its own, to be stopped as Ctrl+C would.
  const dev = await startProgram(['npm', 'run', 'dev', '--', '--host', '127.0.0.1'], /http:\S+\//, {
    cwd: game,
    detached: true,
    env: { ...process.env, FORCE_COLOR: undefined, NO_COLOR: '1' },
  });
  try {
    const [ada, bo] = await openTwo(open, dev.match[0]);
    await expect(ada).toHaveTitle('My Game');
    await expect(overlay(ada)).toBeVisible();
    await expectBothMove(ada, bo);

    // Keys steer after a click on the invitation, but not from a text field that the game adds.
    await ada.evaluate(`document.body.insertAdjacentHTML('beforeend', '<input id="chat">')`);
    for (const [field, x] of Object.entries({ '#chat': 0, '#invite input': 16 })) {
      await ada.focus(field);
      await ada.keyboard.down('d');
      expect(await ada.evaluate(`import('/src/controls.ts').then((m) => m.readControls().x)`)).toBe(
        x,
      );
      await ada.keyboard.up('d');
    }

    await edit(join(game, 'src/page.ts'), (code) => code.replace('} playing`', '} here`'));
    await expect(status(bo)).toHaveText('You are Aqua · 2 here');
    // A page cannot place a puck, so this shows the rules of the server.
    await edit(join(game, 'src/rules.ts'), (code) =>
      code.replace(/function spot.*/, '$& if (number < 9) return { x: 0, y: 3 * number };'),
    );
    for (const colour of [CORAL, AQUA])
      await expect.poll(() => xOf(bo, colour).catch(() => NaN)).toBeCloseTo(0.5, 1);
  } finally {
    process.kill(-dev.pid, 'SIGINT');
    await dev.stop();
  }
});

test('a game from a git URL is served by one process, through a reload, a deploy and a leave', async ({
  gitApp,
  folder,
  open,
}, testInfo) => {
  test.setTimeout(180_000);
  await run(folder, commandOf(gitApp), 'create', '.');
  await install(folder, '--omit=dev');
  await run(folder, 'npm', 'run', 'build');
  let server = await start(folder, { DRAIN_SECONDS: '3' });
  const [url, port] = server.match;
  try {
    const [ada, bo] = await openTwo(open, url);
    await expectBothMove(ada, bo);
    await bo.screenshot({ path: testInfo.outputPath('created.png') });
    await expect(overlay(ada)).toHaveCount(0);
    await ada.goto(`${ada.url()}&debug`);
    await expect(overlay(ada)).toBeVisible();
    await expect(status(ada)).toHaveText('You are Coral · 2 playing');

    const stray = await openGame(open, `${url}?room=${'x'.repeat(200)}`);
    await expect(status(stray)).toHaveText(/^Cannot join.*name/);
    await stray.click('text=start a new game');
    await expect(status(stray)).toHaveText(/playing the bot/);
    await stray.close();

    const check = ['check', `ws://127.0.0.1:${port}/rooms`, '--origin', 'https://game.example'];
    await run(folder, commandOf(folder), ...check);
    expect(await statusOf(port, '/', { host: 'game.example' })).toBe(200);
    for (const path of [
      '/../server/server.js',
      '/%2e%2e/%2e%2e/package.json',
      '/%',
      '/src/game.ts',
    ])
      expect(await statusOf(port, path), path).toBe(404);

    const stopped = server.stop('SIGTERM');
    await expect.poll(() => statusOf(port, '/health')).toBe(503);
    await expect(status(ada)).toHaveText('You are Coral · 2 playing');
    expect(await stopped).toBe(0);
    await expect(status(ada)).toHaveText('Connection lost. Reconnecting…');

    server = await start(folder, { PORT: port, UDP_PORT: 'off', DRAIN_SECONDS: '0' });
    for (const page of [ada, bo]) await expect(status(page)).toHaveText(/2 playing/);
    await bo.goto('about:blank');
    await expect(status(ada)).toHaveText(/1 playing/);
  } finally {
    await server.stop();
  }
});

test('create takes a name in any script, and overwrites nothing', async ({ app, folder }) => {
  const create = (...args) => run(folder, commandOf(app), 'create', ...args);
  for (const [path, name, title, step] of [
    ["games/Zoë's <b> $&", 'zoe-s-b', "Zoë's &#60;b&#62; $&#38;", "cd 'games/Zoë'\\''s <b> $&'"],
    ['ゲーム/', 'my-game', 'ゲーム', 'cd ゲーム/'],
  ]) {
    expect(await create(path)).toContain(step);
    const read = (file) => readFile(join(folder, path, file), 'utf8');
    expect(JSON.parse(await read('package.json')).name).toBe(name);
    expect(await read('index.html')).toContain(`<title>${title}</title>`);
  }

  expect(await create('--help')).toContain('create <folder>');
  for (const [args, message] of [
    [[], 'create takes one folder'],
    [[''], 'create takes one folder'],
    [['my', 'game'], 'Quote a name that has spaces'],
    [['.'], 'is not empty'],
    [['ゲーム/index.html'], 'A file is in the way'],
    [['game #2'], 'Vite cannot run in'],
  ])
    await expect(create(...args)).rejects.toMatchObject({
      stderr: expect.stringContaining(message),
    });
  expect((await readdir(folder)).sort()).toEqual(['games', 'ゲーム']);
});
