// npm run bench [-- suite ...]: prints a table for each suite. README.md has the options.

import { mkdirSync } from 'node:fs';
import { codec } from './suites/codec.js';
import { ceiling, firefoxCeiling, mainThread, scaling } from './suites/crowd.js';
import { deltas, firefoxDeltas, sfuDeltas, workerTime } from './suites/deltas.js';
import { connects, soak } from './suites/endurance.js';
import { age, bottleneck, bytes, latency, messages, stalls } from './suites/link.js';
import { livekit } from './suites/livekit.js';
import { playback } from './suites/playback.js';
import { room } from './suites/room.js';
import { firstState, signalling } from './suites/rooms.js';
import { simulation } from './suites/simulation.js';
import { videoShare, videoStalls } from './suites/video.js';
import { voice } from './suites/voice.js';
import { Lab } from './support/lab.js';

const USUAL = {
  codec,
  latency,
  stalls,
  age,
  messages,
  playback,
  bytes,
  deltas,
  workerTime,
  bottleneck,
  mainThread,
  scaling,
  ceiling,
  firstState,
  signalling,
};
/** These take long, or need Firefox or an SFU, and a network namespace. */
const SUITES = {
  ...USUAL,
  videoShare,
  videoStalls,
  connects,
  soak,
  simulation,
  firefoxCeiling,
  firefoxDeltas,
  sfuDeltas,
  room,
  livekit,
  voice,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL);
const unknown = names.find((name) => !(name in SUITES));
if (unknown) throw new Error(`No suite ${unknown}. There are: ${Object.keys(SUITES).join(', ')}`);

mkdirSync('.cache/bench', { recursive: true });
const lab = await Lab.start();
try {
  console.log(await lab.describe());
  for (const name of names) {
    const rows = await SUITES[name](lab);
    await lab.tidy();
    console.log(`\n${name}`);
    console.table(rows);
  }
} finally {
  await lab.stop();
}
