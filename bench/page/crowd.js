// Many moving objects at 20 Hz, drawn at 60 Hz.

import { every } from './pair.js';
import { rotationAt } from './samples.js';

const SCALE = { x: 1, y: 1, z: 1 };

export function poseOf(id, step) {
  const angle = id + step / 20;
  const position = { x: Math.fround(Math.sin(angle)), y: id, z: Math.fround(Math.cos(angle)) };
  return { position, rotation: rotationAt(angle) };
}

export function moveObjects(game, count) {
  const objectOf = (id, step) => ({
    type: 'Object1',
    id,
    ...poseOf(id, step),
    scale: SCALE,
    active: true,
  });
  const publish = (step) => game.publish(range(count).map((id) => objectOf(id, step)));
  void every(20, (step) => (game.closed ? 'stop' : publish(step)));
}

/** `tally` counts the frames, and the objects drawn in them. */
export function drawWith(sample) {
  const tally = { frames: 0, drawn: 0 };
  void every(60, () => {
    tally.frames++;
    tally.drawn += sample();
  });
  return tally;
}

export function drawGame(game) {
  const options = new WeakMap();
  return drawWith(() => {
    let drawn = 0;
    for (const peer of game.peers.values()) {
      if (!options.has(peer)) options.set(peer, { into: [] });
      drawn += peer.sampleAll(options.get(peer)).length;
    }
    return drawn;
  });
}

/** As a renderer of instanced meshes draws them. */
export function drawInstances(game) {
  const poses = new Float32Array(7 * 16_384);
  const options = { fields: ['position', 'rotation'] };
  return drawWith(() => {
    let drawn = 0;
    for (const peer of game.peers.values()) drawn += sampleInto(peer, 'Object1', poses, options);
    return drawn;
  });
}
