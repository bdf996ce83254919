// The scenes that bytes are counted on. Each is a list of frames, and a frame is an array to publish.

import RAPIER from '@dimforge/rapier3d-compat';
import { readFileSync } from 'node:fs';
import { seededRandom } from '../src/replication/testing/random.js';

const unitOf = (precision) => {
  const float = precision ? { type: 'f32', precision } : 'f32';
  const fields = { x: float, y: float, z: float, health: 'u8', name: 'string' };
  return { name: 'Unit', tag: 20_000, fields };
};

/** 100 units, of which half wander over hills at 2 to 6 m/s. */
export function units({ seed, precision = undefined, seconds = 20 }) {
  const random = seededRandom(seed);
  const all = Array.from({ length: 100 }, (_, id) => ({
    id,
    x: 200 * random() - 100,
    z: 200 * random() - 100,
    heading: 7 * random(),
    speed: id % 2 ? 0 : 2 + 4 * random(),
    health: 100,
  }));
  const frames = Array.from({ length: 20 * seconds }, () =>
    all.map((unit) => {
      unit.heading += 0.4 * (random() - 0.5);
      unit.x += (unit.speed * Math.cos(unit.heading)) / 20;
      unit.z += (unit.speed * Math.sin(unit.heading)) / 20;
      if (unit.speed && random() < 0.01) unit.health = Math.floor(100 * random());
      const { id, x, z, health } = unit;
      const y = 3 * Math.sin(x / 9) * Math.cos(z / 7);
      return { type: 'Unit', id, x, y, z, health, name: `unit-${id}` };
    }),
  );
  return { hertz: 20, frames, options: { types: [unitOf(precision)] } };
}

/** A recording with one frame on each line, played forwards and backwards in turn. */
export function hands({ path, part = [0, 1], seconds = 20 }) {
  const lines = readFileSync(path, 'utf8').trim().split('\n');
  const forwards = lines.slice(...part.map((share) => Math.round(share * lines.length)));
  const loop = [...forwards, ...forwards.slice(1, -1).reverse()].map((line) => JSON.parse(line));
  const frames = Array.from({ length: 30 * seconds }, (_, at) => loop[at % loop.length]);
  return { hertz: 30, frames, options: { precision: { distance: 0.001, angle: 0.002 } } };
}

/** A heavy ball is steered at random through 30 by 30 cubes of half a metre. */
export async function cubes({ seed, seconds = 20 }) {
  await RAPIER.init();
  const random = seededRandom(seed);
  const world = new RAPIER.World({ x: 0, y: -9.81, z: 0 });
  world.createCollider(RAPIER.ColliderDesc.cuboid(200, 1, 200).setTranslation(0, -1, 0));
  const add = (shape, x, y, z) => {
    const body = world.createRigidBody(RAPIER.RigidBodyDesc.dynamic().setTranslation(x, y, z));
    world.createCollider(shape, body);
    return body;
  };
  const bodies = Array.from({ length: 900 }, (_, at) =>
    add(
      RAPIER.ColliderDesc.cuboid(0.25, 0.25, 0.25),
      0.7 * (at % 30) - 10.15,
      0.25,
      0.7 * Math.floor(at / 30) - 10.15,
    ),
  );
  const ball = add(RAPIER.ColliderDesc.ball(2).setDensity(20), -13, 2, 0);
  bodies.push(ball);
  let goal = { x: 10, z: 10 * random() - 5 };
  const frames = Array.from({ length: 60 * seconds }, () => {
    const { x, z } = ball.translation();
    const away = Math.hypot(goal.x - x, goal.z - z);
    if (away < 2) goal = { x: 20 * random() - 10, z: 20 * random() - 10 };
    const now = ball.linvel();
    const steer = (axis, from) => now[axis] + 0.1 * ((10 * (goal[axis] - from)) / away - now[axis]);
    ball.setLinvel({ x: steer('x', x), y: now.y, z: steer('z', z) }, true);
    world.step();
    return bodies.map((body, id) => ({
      type: 'Object1',
      id,
      position: { ...body.translation() },
      rotation: { ...body.rotation() },
      scale: { x: 1, y: 1, z: 1 },
      active: true,
    }));
  });
  world.free();
  return { hertz: 60, frames, options: { precision: { distance: 0.002, angle: 0.006 } } };
}
