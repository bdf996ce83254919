import { execFile } from 'node:child_process';
import { cp, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { test as base, negotiate, ROOT } from '../support/fixtures.js';
import { serveFolder } from '../support/static-server.js';

export const run = async (cwd, program, ...args) =>
  (await promisify(execFile)(program, args, { cwd })).stdout;

/** An empty app with the package installed. It gets what it can from npm's cache. */
async function withApp(sourceIn, use) {
  const folder = await mkdtemp(join(tmpdir(), 'gamestate-rtp-'));
  await cp(join(ROOT, 'e2e/package/app'), folder, { recursive: true });
  await writeFile(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', await sourceIn(folder));
  await use(folder);
  await rm(folder, { recursive: true });
}

/** A new app inside `app`, with the same packages and also the project's copies of `dependencies`. */
export async function appWith(app, name, ...dependencies) {
  const folder = join(app, name);
  await cp(join(app, 'node_modules'), join(folder, 'node_modules'), { recursive: true });
  for (const each of dependencies)
    await symlink(join(ROOT, 'node_modules', each), join(folder, 'node_modules', each));
  return folder;
}

/* eslint-disable no-empty-pattern -- Playwright reads a fixture's needs from its pattern */
export const test = base.extend({
  /** Holds the packed tarball as `package.tgz`, and has it installed. */
  app: [
    ({}, use) =>
      withApp(async (folder) => {
        const printed = await run(ROOT, 'npm', 'pack', '--pack-destination', folder);
        await cp(join(folder, printed.trim().split('\n').at(-1)), join(folder, 'package.tgz'));
        return './package.tgz';
      }, use),
    { scope: 'worker', timeout: 240_000 },
  ],

  /** Vite's `build` sets NODE_ENV for the whole process. A later dev server would then have no hot reload of React. */
  restoresNodeEnv: [
    async ({}, use) => {
      const { NODE_ENV } = process.env;
      await use();
      if (NODE_ENV === undefined) delete process.env.NODE_ENV;
      else process.env.NODE_ENV = NODE_ENV;
    },
    { auto: true },
  ],

  /** Has the last commit installed from its git URL. */
  gitApp: [
    ({}, use) => withApp(() => `git+file://${ROOT}`, use),
    { scope: 'worker', timeout: 240_000 },
  ],

  /** Opens a page of a folder, served with these headers. */
  openFolder: async ({ open }, use) => {
    const servers = [];
    await use(async (folder, path = '', headers = {}) => {
      servers.push(await serveFolder(folder, headers));
      return open({ url: `${servers.at(-1).url}/${path}` });
    });
    for (const server of servers) server.close();
  },
});

/** Starts the app's call with the options that `optionsOf` makes in the page. */
export async function startCall(page, optionsOf = () => ({})) {
  const options = await page.evaluateHandle(optionsOf);
  await page.evaluate((options) => void (window.outcome = call(options)), options);
}

/** Resolves to what the far game heard. */
export async function completeCall(page, optionsOf) {
  await page.evaluate(() => {
    window.describe = async (pc) => {
      await pc.setLocalDescription();
      while (pc.iceGatheringState !== 'complete')
        await new Promise((resolve) => (pc.onicegatheringstatechange = resolve));
      return pc.localDescription.toJSON();
    };
  });
  await startCall(page, optionsOf);
  await negotiate(page, page, { names: ['near', 'far'] });
  return page.evaluate(() => outcome);
}
