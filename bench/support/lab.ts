import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { launch } from '../../e2e/support/browsers.js';
import { Relay } from '../../e2e/support/relay.js';
import prepareReleases, { folderOf, RELEASES } from '../../e2e/support/released.js';
import { negotiate } from '../../e2e/support/signalling.js';
import { serveFolder } from '../../e2e/support/static-server.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** They give pages a fine clock, and leave to measure memory. */
const ISOLATION = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Browsers, pages and relays for the benchmarks. */
export class Lab {
  #browsers = new Map();
  #opened = [];

  static async start() {
    const lab = new Lab();
    const [{ output }] = await build({
      configFile: false,
      logLevel: 'error',
      build: {
        write: false,
        minify: false,
        target: 'es2022',
        lib: { entry: `${ROOT}/bench/page/index.js`, formats: ['iife'], name: 'bench' },
      },
    });
    prepareReleases();
    lab.script = output[0].code;
    lab.site = await serveFolder(ROOT, ISOLATION);
    return lab;
  }

  async browser(name = 'chromium') {
    if (!this.#browsers.has(name))
      this.#browsers.set(
        name,
        await launch(name, ['--enable-blink-features=ForceEagerMeasureMemory']),
      );
    return this.#browsers.get(name);
  }

  async describe() {
    const [{ model }, ...others] = cpus();
    return `Chromium ${(await this.browser()).version()}, ${others.length + 1} cores of ${model}`;
  }

  /** The tests' harness page, in a process of its own, with `bench/page` as the global `bench`. */
  async page(browser = undefined, file = '', isLastRelease = false) {
    const context = await (await this.browser(browser)).newContext();
    this.#opened.push(context);
    const page = await context.newPage();
    page.on('pageerror', (error) => {
      console.error(error);
      process.exitCode = 1;
    });
    const folder = isLastRelease ? `/${folderOf(RELEASES.at(-1))}` : '';
    await page.goto(`${this.site.url}${folder}/e2e/page/${file}`);
    // tsx wraps the functions that we send to the page in calls of `__name`.
    await page.addScriptTag({ content: `${this.script}; __name = (each) => each` });
    return page;
  }

  async relay(conditions = {}, seed = 1) {
    const relay = await Relay.start(seed);
    relay.set(conditions);
    this.#opened.push(relay);
    return relay;
  }

  /** Connects `bench.Pair` of a kind, as `pairs[kind]`. Both ends are in one page, and so on one clock. */
  async pair(page, kind, relay) {
    if (kind === 'last release') {
      const url = `/${folderOf(RELEASES.at(-1))}/dist/index.js`;
      await page.evaluate(`import('${url}').then((sdk) => void (window.lastRelease = sdk))`);
    }
    await page.evaluate((kind) => {
      const pair = ((window.pairs ??= {})[kind] = new bench.Pair(kind));
      Object.assign(window, { near: pair.near, far: pair.far });
    }, kind);
    await negotiate(page, page, { relay, names: ['near', 'far'] });
    await page.evaluate((kind) => pairs[kind].ready, kind);
  }

  /** Closes the pages and relays. */
  async tidy() {
    for (const each of this.#opened.splice(0)) await each.close();
  }

  async stop() {
    await this.tidy();
    for (const browser of this.#browsers.values()) await browser.close();
    this.site.close();
  }
}
