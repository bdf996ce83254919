// Prints what each entry adds to a browser app's bundle, minified and gzipped, and fails past its ceiling.

import { resolve } from 'node:path';
import { bundleSize } from './bundle-size.js';

const from = (entry, names) => `export ${names} from '${resolve(`dist/${entry}.js`)}';`;
const GAME_STATE = from('index', '{ GameState }');

const APPS = [
  ['GameState with its worker', GAME_STATE, 108_000],
  ['GameState from the slim entry', from('slim', '{ GameState }'), 49_500],
  ['The worker file', `import '${resolve('dist/worker.js')}'`, 62_200],
  ['GameState and SharedWorld', from('index', '{ GameState, SharedWorld }'), 121_000],
  ['GameState and Prediction', from('index', '{ GameState, Prediction, captureSight }'), 115_500],
  ['GameState and Simulation', from('index', '{ GameState, Simulation }'), 123_500],
  ['joinRoom', from('room', '{ joinRoom }'), 126_400],
  [
    'joinRoom, for a page with its own worker',
    from('room', '{ joinRoom }') + from('index', '{ defineType }'),
    64_000,
    // Such a page never asks for the file with the built-in worker.
    { skipsOnDemand: true },
  ],
  ['GameState and connectLiveKit', GAME_STATE + from('livekit', '{ connectLiveKit }'), 113_400],
  ['startVoice', from('voice', '{ startVoice }'), 8200],
  ['showDebugOverlay', from('debug', '{ showDebugOverlay }'), 16_500],
  ['serveGameState', from('in-worker', '{ serveGameState }'), 65_000],
  ['defineType from the main entry', from('index', '{ defineType }'), 5100],
  ['The adapters, every export', from('adapters', '*'), 11_000],
  ['encode and decode', from('codec', '{ encode, decode }'), 11_000],
  ['The codec, every export', from('codec', '*'), 11_900],
];

for (const [name, source, ceiling, options] of APPS) {
  const { gzip, brotli } = await bundleSize(source, options);
  console.log(`${name}: ${gzip} bytes, of ${ceiling}; ${brotli} with Brotli`);
  if (gzip > ceiling) process.exitCode = 1;
}
