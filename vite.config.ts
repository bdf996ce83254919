import { minify, type MinifyOptions } from 'terser';
import { defineConfig, type Plugin } from 'vite';
import { privateNames } from './scripts/private-names.js';

/** The package's entry points, by the name of their file in `dist`. */
const ENTRIES = {
  index: 'src/index.ts',
  slim: 'src/slim/index.ts',
  codec: 'src/codec/index.ts',
  adapters: 'src/adapters/index.ts',
  rtp: 'src/rtp/index.ts',
  room: 'src/room/index.ts',
  livekit: 'src/livekit/index.ts',
  voice: 'src/voice/index.ts',
  react: 'src/react/index.ts',
  debug: 'src/debug/index.ts',
  server: 'src/server/index.ts',
  testing: 'src/test-room/index.ts',
  vite: 'src/vite/index.ts',
  'in-worker': 'worker/index.ts',
};

/** As an entry of its own, the built-in worker's file needs no helper of the bundler's, and so imports nothing. */
const UNTYPED_ENTRIES = {
  cli: 'src/cli/main.ts',
  'room-node': 'src/node/index.ts',
  'chunks/on-demand-worker': 'src/facade/built-in-worker.ts',
};

const COMLINK_NOTICE = '/*! Includes Comlink. Copyright 2019 Google LLC. Apache-2.0. */';

const WORKER_MINIFY = { compress: true, mangle: true, mangleProps: { include: privateNames() } };

/** Puts the members of constant objects where they are used, which Vite's own minifier does not. It saves over 1 kB. */
const foldConstants = (options: MinifyOptions = {}): Plugin => ({
  name: 'fold-constants',
  async renderChunk(code) {
    const steps = { hoist_props: true, reduce_vars: true, evaluate: true, unused: true };
    const compress = { defaults: false, passes: 2, ...steps };
    return (await minify(code, { compress, mangle: false, ...options })).code;
  },
});

/** Keeps what an app's bundler and a reader need. */
const READABLE_MODULE: MinifyOptions = {
  module: true,
  keep_classnames: true,
  keep_fnames: true,
  format: { beautify: true, preserve_annotations: true, comments: 'all' },
};

// `--mode worker` builds the worker as one classic script. Comlink is bundled in both, so that the
// files also load with no bundler and no import map.
export default defineConfig(({ mode }) => ({
  logLevel: 'warn',
  plugins: [foldConstants(mode === 'worker' ? {} : READABLE_MODULE)],
  build:
    mode === 'worker'
      ? {
          target: 'es2022',
          emptyOutDir: false,
          lib: {
            entry: 'worker/main.ts',
            formats: ['iife'],
            name: 'worker',
            fileName: () => 'worker.js',
          },
          rolldownOptions: { output: { postBanner: COMLINK_NOTICE, minify: WORKER_MINIFY } },
        }
      : {
          target: 'es2022',
          minify: false,
          lib: { entry: { ...ENTRIES, ...UNTYPED_ENTRIES }, formats: ['es'] },
          rolldownOptions: {
            optimization: { inlineConst: { mode: 'all', pass: 3 } },
            external: [/^node:/, /^rtp\.js/, 'ws', 'node-datachannel', 'redis', 'react'],
            output: {
              chunkFileNames: 'chunks/[name].js',
              // The types have them. A page with no bundler would download them, and keep them in memory.
              comments: { jsdoc: false },
              // Calls between modules are slower, which shows in a page with no bundler.
              codeSplitting: { groups: [{ name: 'codec', test: /src[\\/]codec[\\/](?!index)/ }] },
            },
          },
        },
  worker: {
    plugins: () => [foldConstants()],
    rolldownOptions: { output: { minify: WORKER_MINIFY, comments: { annotation: false } } },
  },
}));
