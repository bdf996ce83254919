import { defineType } from '../../codec/index.js';
import { liveCatalogOf } from '../../common/internal-types.js';
import { SimulatedSession } from '../../session/testing/simulated-session.js';
import { Network } from './network.js';

export const PRECISION = { distance: 0.001, angle: 0.002 };
export const Tank = defineType({
  name: 'Tank',
  tag: 20_000,
  fields: {
    x: { type: 'f32', precision: 0.01, interpolate: true },
    heading: 'angle',
    turret: 'quaternion',
    track: { type: 'array', of: 'f64', precision: 0.25 },
    ammo: 'u16',
    name: { type: 'string', optional: true },
  },
});
export const catalog = liveCatalogOf([Tank]);

/** A turn about a slanted axis. */
export function turn(angle) {
  const sine = Math.sin(angle / 2);
  return { x: 0.6 * sine, y: 0.48 * sine, z: -0.64 * sine, w: Math.cos(angle / 2) };
}

export const tankAt = (t, id = 1) => ({
  type: 'Tank',
  id,
  x: 5 * t + id,
  heading: Math.sin(t),
  turret: turn(2 * t),
  track: [t, -3 * t],
  ammo: Math.floor(t) % 50,
  ...(Math.floor(t) % 2 && { name: `tank ${Math.floor(t) ** 3}` }),
});

/** A head, and two hands that wave and curl. */
export function avatarAt(t) {
  const pose = (phase) => ({
    time: Math.round(1000 * t) % 65_536,
    position: { x: 0.3 * Math.sin(t + phase), y: 1.2 + 0.1 * Math.cos(2 * t), z: 0.2 * phase },
    rotation: turn(t + phase),
  });
  const joints = (phase) =>
    Array.from({ length: 75 }, (_, at) => 0.006 * (at % 15) * Math.sin(2 * t + phase + (at % 3)));
  return [
    { type: 'Head1', id: 1, ...pose(0) },
    { type: 'Hand2', id: 2, left: true, ...pose(1), joints: joints(1) },
    { type: 'Hand2', id: 3, left: false, ...pose(2), joints: joints(2) },
  ];
}

/** The packets of a second of play, with deltas of every kind and a patch. `how` is a method of `Network`. */
export function recordDeltas(how) {
  const network = new Network(1);
  const [a, b] = [0, 1].map(
    () => new SimulatedSession(network, { types: [Tank], precision: PRECISION }),
  );
  const { stream } = network[how](a.player, b.player);
  const data = Uint8Array.from({ length: 1200 }, (_, at) => (at * at) % 251);
  network.run(1200, 50, (step) => {
    const t = Math.min(step, 20) / 20;
    const tanks = [tankAt(t + 0.5), tankAt(t, 300)];
    a.publish([...avatarAt(t).slice(0, 2), ...tanks], { teleport: step === 12 });
    if (how === 'connect' && step % 10 === 0)
      a.publish({ type: 'Unknown', tag: 30_000, data: data.with(500, step) });
  });
  return {
    packets: stream.sent.map(({ packet }) => packet),
    objects: b.player.of('state').map(({ object }) => object),
  };
}
