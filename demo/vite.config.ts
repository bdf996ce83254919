import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig, type Plugin } from 'vite';
import { rooms } from '../src/vite/index.js';
import { hostNames, janus, livekit } from './sfu-plugins.js';

const { DEMO_CERT, DEMO_KEY } = process.env;
const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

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
  plugins: [mode === 'janus' ? janus() : mode === 'livekit' ? livekit() : rooms(), noLiveReload],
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
