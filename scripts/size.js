// Prints what each entry adds to a browser app's bundle, minified and gzipped, and fails past its ceiling.

import { resolve } from 'node:path';
import { bundleSize } from './bundle-size.js';

const from = (entry, names) => `export ${names} from '${resolve(`dist/${entry}.js`)}';`;
const GAME_STATE = from('index', '{ GameState }');

const APPS = [
  ['GameState with its worker', GAME_STATE, 99_200],
  ['GameState from the slim entry', from('slim', '{ GameState }'), 43_500],
  ['The worker file', `import '${resolve('dist/worker.js')}'`, 59_600],
  ['GameState and SharedWorld', from('index', '{ GameState, SharedWorld }'), 108_800],
  ['GameState and Prediction', from('index', '{ GameState, Prediction, captureSight }'), 105_800],
  ['joinRoom', from('room', '{ joinRoom }'), 113_500],
  [
    'joinRoom, for a page with its own worker',
    from('room', '{ joinRoom }') + from('index', '{ defineType }'),
    54_400,
    // Such a page never asks for the file with the built-in worker.
    { skipsOnDemand: true },
  ],
  ['GameState and connectLiveKit', GAME_STATE + from('livekit', '{ connectLiveKit }'), 104_700],
  ['serveGameState', from('in-worker', '{ serveGameState }'), 61_800],
  ['defineType from the main entry', from('index', '{ defineType }'), 4200],
  ['The adapters, every export', from('adapters', '*'), 8700],
  ['encode and decode', from('codec', '{ encode, decode }'), 9400],
  ['The codec, every export', from('codec', '*'), 10_400],
];

for (const [name, source, ceiling, options] of APPS) {
  const { gzip, brotli } = await bundleSize(source, options);
  console.log(`${name}: ${gzip} bytes, of ${ceiling}; ${brotli} with Brotli`);
  if (gzip > ceiling) process.exitCode = 1;
}
