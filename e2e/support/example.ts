import { freePort } from '../../examples/servers.js';
import { ADDRESS } from './browsers.js';
import { confineCandidates } from './confine.js';
import { ROOT } from './fixtures.js';
import { startProgram } from './programs.js';
import { ServerRelay } from './relay.js';

/** Starts an example game's server, with its UDP port behind a relay. */
export async function startExample(name, settings = {}) {
  const relay = await ServerRelay.start();
  const PORT = String((relay.serverPort = await freePort('127.0.0.1')));
  const env = {
    ...process.env,
    ...settings,
    PORT,
    UDP_HOST: ADDRESS,
    PUBLIC_ADDRESS: relay.address,
    NO_COLOR: '1',
    TSX_TSCONFIG_PATH: 'tsconfig.base.json',
  };
  const program = [process.execPath, '--import', 'tsx', `examples/${name}/server.ts`];
  const start = () => startProgram(program, /http:\S+/, { cwd: ROOT, env });
  let server = await start();
  return {
    relay,
    /** `script` runs in the page before the game does. */
    async visit(page, script, query = '') {
      await page.addInitScript(confineCandidates, ADDRESS);
      await page.addInitScript(script);
      await page.goto(server.match[0] + query);
      return page;
    },
    async restart(whileStopped) {
      await server.stop('SIGKILL');
      await whileStopped?.();
      server = await start();
    },
    async stop() {
      await server.stop('SIGKILL');
      relay.close();
    },
  };
}
