// What sampling costs now and in the last release, by turns in one process.

import { pathToFileURL } from 'node:url';
import prepareReleases, { folderOf, RELEASES } from '../e2e/support/released.js';
import { SampleClock } from '../src/session/sample-clock.js';

const OBJECTS = 1000;
const FRAMES = 300;
/** Until the delay has settled. */
const WARM_UP_FRAMES = 360;
const ROUNDS = 5;

async function load(root: string, argumentsOf: (catalog: unknown, now: () => number) => unknown[]) {
  const [{ PeerState }, { catalogOf }] = await Promise.all(
    ['session/peer', 'codec/catalog'].map(
      (path) => import(pathToFileURL(`${root}/src/${path}.ts`).href),
    ),
  );
  return (now: () => number) => new PeerState('', ...argumentsOf(catalogOf([]), now), 0);
}

function stateOf(id: number, time: number) {
  const angle = id + time / 1000;
  const rotation = { x: 0, y: Math.sin(angle), z: 0, w: Math.cos(angle) };
  const position = { x: Math.sin(angle), y: id, z: Math.cos(angle) };
  const object = {
    type: 'Object1',
    id,
    time: 0,
    position,
    rotation,
    scale: { x: 1, y: 1, z: 1 },
    active: true,
  };
  return { object, time, receivedAt: time + 20, teleported: false };
}

/** States come at 20 Hz, and are sampled at 60. Gives nanoseconds for each sample, and for each state taken in. */
function measure(makePeer, mode: string): [number, number] {
  let now = 0;
  const peer = makePeer(() => now);
  const options = { mode, time: 0.5, into: [] };
  let [samplingMs, takingMs] = [0, 0];
  for (let frame = 0; frame < WARM_UP_FRAMES + FRAMES; frame++) {
    now = options.time = 20 + (frame * 50) / 3;
    const states =
      frame % 3 ? [] : Array.from({ length: OBJECTS }, (_, id) => stateOf(id, now - 20));
    const start = performance.now();
    for (const state of states) peer.apply(state);
    const taken = performance.now();
    peer.sampleAll(options);
    if (frame < WARM_UP_FRAMES) continue;
    takingMs += taken - start;
    samplingMs += performance.now() - taken;
  }
  return [samplingMs, 3 * takingMs].map((ms) => (1e6 * ms) / FRAMES / OBJECTS);
}

export async function samplingCost() {
  prepareReleases();
  const versions = [
    await load(process.cwd(), (catalog, now) => [1, catalog, new SampleClock(now)]),
    await load(`${process.cwd()}/${folderOf(RELEASES[0])}`, (catalog, now) => [catalog, now]),
  ];
  return ['delayed', 'predicted'].flatMap((mode) => {
    const rounds = Array.from({ length: ROUNDS }, () =>
      versions.map((each) => measure(each, mode)),
    );
    return [mode, 'taking a state in'].slice(0, mode === 'delayed' ? 2 : 1).map((what, part) => {
      const [now, release] = [0, 1].map((at) =>
        Math.min(...rounds.map((round) => round[at][part])),
      );
      return {
        what,
        now: Math.round(now),
        release: Math.round(release),
        ratio: +(now / release).toFixed(2),
      };
    });
  });
}
