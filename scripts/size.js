// Prints what each entry adds to a browser app's bundle, minified and gzipped, and fails past its ceiling.

import { resolve } from 'node:path';
import { bundleSize } from './bundle-size.js';

const from = (entry, names) => `export ${names} from '${resolve(`dist/${entry}.js`)}';`;
const GAME_STATE = from('index', '{ GameState }');

const APPS = [
  ['GameState with its worker', GAME_STATE, 107_000],
  ['GameState from the slim entry', from('slim', '{ GameState }'), 47_900],
  ['The worker file', `import '${resolve('dist/worker.js')}'`, 63_500],
  ['GameState and SharedWorld', from('index', '{ GameState, SharedWorld }'), 119_500],
  ['GameState and Prediction', from('index', '{ GameState, Prediction, captureSight }'), 116_400],
  ['joinRoom', from('room', '{ joinRoom }'), 122_800],
  [
    'joinRoom, for a page with its own worker',
    from('room', '{ joinRoom }') + from('index', '{ defineType }'),
    59_900,
    // Such a page never asks for the file with the built-in worker.
    { skipsOnDemand: true },
  ],
  ['GameState and connectLiveKit', GAME_STATE + from('livekit', '{ connectLiveKit }'), 112_600],
  ['serveGameState', from('in-worker', '{ serveGameState }'), 65_700],
  ['defineType from the main entry', from('index', '{ defineType }'), 5100],
  ['The adapters, every export', from('adapters', '*'), 8900],
  ['encode and decode', from('codec', '{ encode, decode }'), 11_000],
  ['The codec, every export', from('codec', '*'), 11_900],
];

for (const [name, source, ceiling, options] of APPS) {
  const { gzip, brotli } = await bundleSize(source, options);
  console.log(`${name}: ${gzip} bytes, of ${ceiling}; ${brotli} with Brotli`);
  if (gzip > ceiling) process.exitCode = 1;
}
