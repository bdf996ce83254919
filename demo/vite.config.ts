import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { fileURLToPath } from 'node:url';
import { defineConfig, type Plugin, type UserConfig } from 'vite';
import { startJanus, type Janus } from '../examples/janus/server.js';
import { mediaAddresses } from '../examples/servers.js';
import { rooms } from '../src/vite/index.js';
import { JANUS_PATH } from './net/janus-path.js';

const { DEMO_CERT, DEMO_KEY, DEMO_HOST_NAMES, DEMO_JANUS_ADDRESS } = process.env;
const hostNames = DEMO_HOST_NAMES?.split(',') ?? [];
const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** The name is checked too, as any site can point a name of its own at this machine. */
function isOwnPage({ headers }: IncomingMessage): boolean {
  if (!headers.origin || !URL.canParse(headers.origin)) return false;
  const { host, hostname } = new URL(headers.origin);
  const isAddress = isIP(hostname.replace(/^\[|\]$/g, '')) !== 0;
  return host === headers.host && (isAddress || ['localhost', ...hostNames].includes(hostname));
}

/** Janus's API stays on loopback, and pages reach it through this server. */
function janus(): Plugin {
  let running: Janus;
  return {
    name: 'janus',
    async config(): Promise<UserConfig> {
      running = await startJanus({ address: DEMO_JANUS_ADDRESS ?? mediaAddresses()[0] ?? 'none' });
      console.log(`Janus's API, for examples/bot.ts: ${running.url}`);
      const bypass = (request: IncomingMessage): false | undefined =>
        isOwnPage(request) ? undefined : false;
      return { server: { proxy: { [JANUS_PATH]: { target: running.url, ws: true, bypass } } } };
    },
    closeBundle: () => running.stop(),
  };
}

/** Vite's client would reload every player's page when the server restarts. */
const noLiveReload: Plugin = {
  name: 'no-live-reload',
  config: () => ({ server: { ws: false } }),
  transformIndexHtml: (html) => html.replace(/<script [^>]*@vite\/client"><\/script>/, ''),
};

export default defineConfig(({ mode }) => ({
  root: inProject('demo'),
  cacheDir: inProject(`node_modules/.vite/demo-${mode}`),
  envPrefix: 'DEMO_ICE_SERVERS',
  plugins: [mode === 'janus' ? janus() : rooms(), noLiveReload],
  // An app that installs the package needs none of these.
  resolve: {
    alias: [
      { find: /^gamestate-rtp$/, replacement: inProject('src/index.ts') },
      { find: /^gamestate-rtp\/(\w+)$/, replacement: inProject('src/$1/index.ts') },
    ],
  },
  build: { rolldownOptions: { input: ['demo/index.html', 'demo/video.html'].map(inProject) } },
  optimizeDeps: { noDiscovery: true },
  server: {
    allowedHosts: hostNames,
    fs: { allow: ['demo', 'src', 'worker', 'examples', 'node_modules'].map(inProject) },
    https:
      DEMO_CERT && DEMO_KEY
        ? { cert: readFileSync(DEMO_CERT), key: readFileSync(DEMO_KEY) }
        : undefined,
  },
}));
