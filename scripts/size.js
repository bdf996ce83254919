// Prints what each entry adds to a browser app's bundle, minified and gzipped, and fails past its ceiling.

import { resolve } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { build } from 'vite';

const from = (entry, names) => `export ${names} from '${resolve(`dist/${entry}.js`)}';`;
const GAME_STATE = from('index', '{ GameState }');

/** With `hasOwnWorker`, a file that is loaded on demand is not counted: such a page never asks for it. */
const APPS = [
  ['GameState with its worker', GAME_STATE, 97_500],
  ['GameState from the slim entry', from('slim', '{ GameState }'), 41_500],
  ['The worker file', `import '${resolve('dist/worker.js')}'`, 57_500],
  ['GameState and SharedWorld', from('index', '{ GameState, SharedWorld }'), 106_500],
  ['GameState and Prediction', from('index', '{ GameState, Prediction, captureSight }'), 103_000],
  ['joinRoom', from('room', '{ joinRoom }'), 106_000],
  [
    'joinRoom, for a page with its own worker',
    from('room', '{ joinRoom }') + from('index', '{ defineType }'),
    49_000,
    { hasOwnWorker: true },
  ],
  ['GameState and connectLiveKit', GAME_STATE + from('livekit', '{ connectLiveKit }'), 102_500],
  ['serveGameState', from('in-worker', '{ serveGameState }'), 58_000],
  ['defineType from the main entry', from('index', '{ defineType }'), 4200],
  ['The adapters, every export', from('adapters', '*'), 8700],
  ['encode and decode', from('codec', '{ encode, decode }'), 9250],
  ['The codec, every export', from('codec', '*'), 10_250],
];

async function bundle(source) {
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
  return output;
}

for (const [name, source, ceiling, { hasOwnWorker } = {}] of APPS) {
  const files = (await bundle(source)).filter((file) => !(hasOwnWorker && file.isDynamicEntry));
  const sizeWith = (compress) => files.reduce((sum, { code }) => sum + compress(code).length, 0);
  const bytes = sizeWith((code) => gzipSync(code, { level: 9 }));
  console.log(
    `${name}: ${bytes} bytes, of ${ceiling}; ${sizeWith(brotliCompressSync)} with Brotli`,
  );
  if (bytes > ceiling) process.exitCode = 1;
}
