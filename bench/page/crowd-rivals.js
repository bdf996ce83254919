// The crowd as its rivals send and draw it. Each has a `send` and a `draw` for the ends of a data channel.

import { Decoder, Encoder, schema, t } from '@colyseus/schema';
import { SnapshotInterpolation } from '@geckos.io/snapshot-interpolation';
import { drawWith, poseOf } from './crowd.js';
import { every } from './pair.js';

const PARTS = ['x', 'y', 'z', 'qx', 'qy', 'qz', 'qw'];
const INTERVAL_MS = 50;

function numbersOf(id, step) {
  const { position: p, rotation: q } = poseOf(id, step);
  return [p.x, p.y, p.z, q.x, q.y, q.z, q.w];
}

const newPose = () => ({
  position: { x: 0.5, y: 0.5, z: 0.5 },
  rotation: { x: 0.5, y: 0.5, z: 0.5, w: 0.5 },
});

/** Moves a pose a part of the way to these values, and keeps its rotation of unit length. */
function ease({ position: p, rotation: q }, part, x, y, z, qx, qy, qz, qw) {
  p.x += (x - p.x) * part;
  p.y += (y - p.y) * part;
  p.z += (z - p.z) * part;
  const sign = q.x * qx + q.y * qy + q.z * qz + q.w * qw < 0 ? -1 : 1;
  q.x += (sign * qx - q.x) * part;
  q.y += (sign * qy - q.y) * part;
  q.z += (sign * qz - q.z) * part;
  q.w += (sign * qw - q.w) * part;
  const scale = 1 / Math.sqrt(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w);
  q.x *= scale;
  q.y *= scale;
  q.z *= scale;
  q.w *= scale;
}

const Pose = schema(Object.fromEntries(PARTS.map((name) => [name, t.float32()])));
const Crowd = schema({ poses: t.array(Pose) });

/** Flat fields in a plain array, with no callbacks. Each frame eases towards the newest state. */
const colyseus = {
  send(channel, count) {
    Encoder.BUFFER_SIZE = 1 << 20;
    const crowd = new Crowd();
    const encoder = new Encoder(crowd);
    while (crowd.poses.length < count) crowd.poses.push(new Pose());
    void every(20, (step) => {
      crowd.poses.forEach((pose, id) =>
        numbersOf(id, step).forEach((value, at) => (pose[PARTS[at]] = value)),
      );
      channel.send(encoder.encode().slice());
      encoder.discardChanges();
    });
  },
  draw(channel) {
    const decoder = new Decoder(new Crowd());
    const drawn = [];
    channel.onmessage = ({ data }) => decoder.decode(new Uint8Array(data));
    return drawWith(() => {
      decoder.state.poses.forEach(({ x, y, z, qx, qy, qz, qw }, id) =>
        ease((drawn[id] ??= newPose()), 0.2, x, y, z, qx, qy, qz, qw),
      );
      return drawn.length;
    });
  },
};

/** The least that a game's own netcode can do: no checks, no clock, and no objects that come and go. */
const floats = {
  send(channel, count) {
    const snapshotAt = (step) => range(count).flatMap((id) => numbersOf(id, step));
    void every(20, (step) => channel.send(new Float32Array(snapshotAt(step))));
  },
  draw(channel) {
    const drawn = [];
    let [n, dueAt, drawnAt] = [[], 0, 0];
    channel.onmessage = ({ data }) => {
      n = new Float32Array(data);
      dueAt = performance.now() + INTERVAL_MS;
    };
    return drawWith(() => {
      const now = performance.now();
      const part = now < dueAt ? (now - drawnAt) / (dueAt - drawnAt) : 1;
      drawnAt = now;
      for (let id = 0, i = 0; i < n.length; id++, i += PARTS.length) {
        const pose = (drawn[id] ??= newPose());
        ease(pose, part, n[i], n[i + 1], n[i + 2], n[i + 3], n[i + 4], n[i + 5], n[i + 6]);
      }
      return drawn.length;
    });
  },
};

/** A buffer of snapshots that is drawn in the past, as ours is. */
const snapshots = {
  send(channel, count) {
    const { snapshot } = new SnapshotInterpolation();
    void every(20, (step) => {
      const state = range(count).map((id) => {
        const { position, rotation } = poseOf(id, step);
        return { id, ...position, q: rotation };
      });
      if (channel.bufferedAmount < 1e6) channel.send(JSON.stringify(snapshot.create(state)));
    });
  },
  draw(channel) {
    const interpolation = new SnapshotInterpolation(20);
    channel.onmessage = ({ data }) => interpolation.snapshot.add(JSON.parse(data));
    return drawWith(() => interpolation.calcInterpolation('x y z q(quat)')?.state.length ?? 0);
  },
};

export const crowdRivals = {
  '@colyseus/schema': colyseus,
  'Float32Array by hand': floats,
  'snapshot-interpolation': snapshots,
};
