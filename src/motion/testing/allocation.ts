// Prints the bytes that each way of sampling allocates per call. It runs in a process of its own,
// with a synchronous optimiser and a nursery too large to be collected during a round.

import { getHeapSpaceStatistics } from 'node:v8';
import { Object3D } from 'three';
import { sampleInto } from '../../session/sample-into.js';
import { node, Scene, yaw } from './scene.js';

const CALLS = 5000;
const Ship = {
  name: 'Ship',
  tag: 20000,
  fields: {
    position: { type: 'vector3', interpolate: true },
    fuel: { type: 'f32', interpolate: true },
  },
};

// As a page's own definitions may, these make V8 box the numbers in every literal of their shapes.
globalThis.shapes = [
  { x: 'f32', y: 'f32', z: 'f32' },
  { x: 'f32', y: 'f32', z: 'f32', w: 'f32' },
];

const scene = new Scene({ types: [Ship] });
scene.play(2000, (t) => {
  const pose = { position: { x: t, y: 0.5, z: -t }, rotation: yaw(t) };
  const rates = { velocity: { x: 1, y: 0, z: -1 }, rotationIn1s: yaw(t + 1) };
  return [
    node(1, t, { ...pose, ...rates }),
    node(2, t, { ...pose, parent: 1 }),
    { type: 'Hand2', id: 3, left: true, ...pose, joints: new Float32Array(75).fill(t / 10) },
    { type: 'Head1', id: 4, ...pose, ipd: 0.063 },
    { type: 'Ship', id: 5, position: pose.position, fuel: t },
  ];
});
const { peer } = scene;

const used = () =>
  getHeapSpaceStatistics().find((s) => s.space_name === 'new_space').space_used_size;

/** The least of several rounds, since the first ones run before the optimiser has. */
function bytesPerCall(call) {
  const rounds = Array.from({ length: 10 }, () => {
    globalThis.gc({ type: 'minor' });
    const before = used();
    for (let count = 0; count < CALLS; count++) call();
    return (used() - before) / CALLS;
  });
  return Math.min(...rounds.filter((bytes) => bytes >= 0));
}

const results = {};
for (const mode of ['delayed', 'predicted', 'immediate']) {
  const measure = (name, into, call) => {
    const options = { mode, time: scene.now + 0.25, into };
    results[`${mode} ${name}`] = bytesPerCall(() => call(options));
  };
  const mesh = new Object3D();
  measure('Object2', {}, (options) => peer.sample('Object2', 1, options));
  measure('Hand2', {}, (options) => peer.sample('Hand2', 3, options));
  measure('Head1', {}, (options) => peer.sample('Head1', 4, options));
  measure('Ship', {}, (options) => peer.sample('Ship', 5, options));
  measure('all', [], (options) => peer.sampleAll(options));
  measure('world', {}, (options) => peer.sampleWorld('Object2', 2, options));
  measure('three', { position: mesh.position, rotation: mesh.quaternion }, (options) =>
    peer.sample('Object2', 1, options),
  );
  const [array, flat] = [
    new Float32Array(20),
    { mode, time: scene.now + 0.25, fields: ['position', 'rotation'] },
  ];
  measure('array', undefined, () => sampleInto(peer, 'Object2', array, flat));
  measure('fresh', undefined, (options) => peer.sample('Object2', 1, options));
}
console.log(JSON.stringify(results));
