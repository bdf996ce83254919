// The benchmarks' servers and players, each in a process of its own.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { build } from 'vite';
import prepareReleases from '../../e2e/support/released.js';

/** Code that runs through tsx is several times slower, so both programs are bundled. */
const BUNDLES = 'bench/server/node_modules/.bundles';
const PROFILE = process.env.PROFILE ? ['--cpu-prof', '--cpu-prof-dir=.cache/profiles'] : [];

export async function buildPrograms() {
  prepareReleases();
  await build({
    configFile: false,
    logLevel: 'error',
    ssr: { external: true },
    build: {
      ssr: true,
      outDir: BUNDLES,
      rolldownOptions: {
        input: ['bench/server/server.ts', 'bench/server/players.ts'],
        external: [/^@colyseus/],
        output: { entryFileNames: '[name].mjs', chunkFileNames: '[name].mjs' },
      },
    },
  });
}

export class Processes {
  #children = [];

  /** The server has the first core to itself, with all of its threads. */
  server(settings) {
    return this.#start(0, 'server', settings, ['--expose-gc', ...PROFILE]);
  }

  players(settings) {
    return this.#start(1, 'players', settings, []);
  }

  async stop() {
    const ending = this.#children.filter(({ connected }) => connected);
    for (const child of ending.reverse()) child.disconnect();
    await Promise.all(ending.map((child) => once(child, 'exit')));
  }

  async #start(core, file, settings, flags) {
    const child = fork(`${BUNDLES}/${file}.mjs`, [JSON.stringify(settings)], {
      execPath: 'taskset',
      execArgv: ['-c', String(core), process.execPath, ...flags],
    });
    this.#children.push(child);
    const next = () =>
      new Promise((resolve, reject) => {
        const onExit = () => reject(new Error(`${file} ended`));
        child.once('exit', onExit).once('message', (answer) => {
          child.off('exit', onExit);
          resolve(answer);
        });
      });
    await next();
    return { pid: child.pid, ask: (question = '?') => (child.send(question), next()) };
  }
}
