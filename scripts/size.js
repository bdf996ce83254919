// Prints what an app's bundle grows by, minified and gzipped, and fails past the budgets.

import { resolve } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { build } from 'vite';

const BUDGETS = [
  ['GameState with its worker', `export { GameState } from '${resolve('dist/index.js')}'`, 97_000],
  [
    'The same with SharedWorld',
    `export { GameState, SharedWorld } from '${resolve('dist/index.js')}'`,
    106_000,
  ],
  [
    'The same with Prediction and captureSight',
    `export { GameState, Prediction, captureSight } from '${resolve('dist/index.js')}'`,
    102_400,
  ],
  ['joinRoom, with GameState', `export { joinRoom } from '${resolve('dist/room.js')}'`, 103_000],
  [
    'connectLiveKit, with GameState',
    `export { connectLiveKit } from '${resolve('dist/livekit.js')}'`,
    102_000,
  ],
  ['encode and decode', `export { encode, decode } from '${resolve('dist/codec.js')}'`, 9250],
  ['The codec, every export', `export * from '${resolve('dist/codec.js')}'`, 10_250],
];

for (const [name, source, budget] of BUDGETS) {
  const { output } = await build({
    configFile: false,
    logLevel: 'warn',
    plugins: [
      {
        name: 'app',
        resolveId: (id) => (id === 'app' ? id : null),
        load: (id) => (id === 'app' ? source : null),
      },
    ],
    build: {
      write: false,
      target: 'es2022',
      rolldownOptions: { input: 'app', preserveEntrySignatures: 'strict' },
    },
  });
  const bytes = output.reduce((sum, { code }) => sum + gzipSync(code, { level: 9 }).length, 0);
  const brotli = output.reduce((sum, { code }) => sum + brotliCompressSync(code).length, 0);
  console.log(`${name}: ${bytes} bytes, of ${budget}; ${brotli} with Brotli`);
  if (bytes > budget) process.exitCode = 1;
}
