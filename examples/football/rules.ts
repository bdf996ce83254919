// What the page and the server both know. Distances are in metres, from the centre spot.

import RAPIER from '@dimforge/rapier2d-compat';
import { defineMessage, defineSimulation, defineType, type Vector2 } from 'gamestate-rtp';
import { EXACT_BODY_2D, RapierWorld } from 'gamestate-rtp/adapters';

await RAPIER.init();
const { ColliderDesc, RigidBodyDesc } = RAPIER;

/** Each is half of the whole. */
const [PITCH, GOAL, CAR, BALL] = [{ x: 20, y: 12 }, 4, { x: 1.2, y: 0.75 }, 1];

/** Cars 0 and 2 are blue, and play to the right. One whose `player` is empty is driven by a bot. */
const Car = defineType({ name: 'Car', fields: { ...EXACT_BODY_2D, player: 'string' } });
const Ball = defineType({ name: 'Ball', fields: EXACT_BODY_2D });
const Match = defineType({ name: 'Match', fields: { blue: 'u16', red: 'u16', countdown: 'u8' } });
/** The direction to drive in. */
const Controls = defineMessage({ name: 'Controls', fields: { x: 'i8', y: 'i8' } });
const Goal = defineMessage({
  name: 'Goal',
  fields: { team: { type: 'enum', values: ['blue', 'red'] } },
});
const objects = [Car, Ball, Match];
export const types = [...objects, Controls, Goal];
type World = RapierWorld<RAPIER.World, (typeof objects)[number]>;

export const sideOf = (car: number): number => (car % 2 ? 1 : -1);

function create(): World {
  const physics = new RAPIER.World({ x: 0, y: 0 });
  // Contacts are found this far ahead, so that fast bodies do not sink into each other.
  physics.integrationParameters.normalizedPredictionDistance = 0.6;
  const [x, y] = [PITCH.x, PITCH.y];
  const corner = [x - 3, y, x, y - 3];
  const end = [...corner, x, GOAL, x + 3, GOAL, x + 3, -GOAL, x, -GOAL, x, 3 - y, x - 3, -y];
  const boards = Float32Array.of(...end, ...end.map((each) => -each), x - 3, y);
  physics.createCollider(ColliderDesc.polyline(boards).setRestitution(0.6));
  const world: World = new RapierWorld(physics, objects, {
    Car: () => [RigidBodyDesc.dynamic().setLinearDamping(1.5), ColliderDesc.cuboid(CAR.x, CAR.y)],
    Ball: () => [
      RigidBodyDesc.dynamic().setLinearDamping(0.5).setAngularDamping(1),
      ColliderDesc.ball(BALL).setDensity(0.3).setRestitution(0.8),
    ],
  });
  kickOff(world, 0, 0);
  return world;
}

function kickOff(world: World, blue: number, red: number): void {
  world.set({ type: 'Match', id: 0, blue, red, countdown: 180 });
  world.set({ type: 'Ball', id: 0, position: { x: 0, y: 0 } });
  for (let id = 0; id < 4; id++) {
    const [side, player] = [sideOf(id), world.get('Car', id)?.player ?? ''];
    const position = { x: side * (id < 2 ? 9 : 16), y: id === 0 ? 0 : side * 3 };
    world.set({ type: 'Car', id, player, position, rotation: side < 0 ? 0 : Math.PI });
  }
}

/** A bot aims behind the ball, as seen from the goal. It falls back now and then, which ends any shoving match. */
function botControls(id: number, step: number, car: Vector2, ball: Vector2): Vector2 {
  const side = sideOf(id);
  if ((step + 110 * id) % 450 < 130) return { x: side * 0.8 * PITCH.x - car.x, y: -car.y };
  const toGoal = Math.atan2(-ball.y, -side * PITCH.x - ball.x);
  const back = Math.min(4, Math.hypot(ball.x - car.x, ball.y - car.y) / 2);
  return {
    x: ball.x - back * Math.cos(toGoal) - car.x,
    y: ball.y - back * Math.sin(toGoal) - car.y,
  };
}

/** Only the direction counts, however large a page makes the numbers. */
function drive(body: RAPIER.RigidBody, { x, y }: Vector2, push: number): void {
  const length = Math.hypot(x, y);
  body.setAngvel(length && 10 * Math.sin(Math.atan2(y, x) - body.rotation()), false);
  const scale = (push * body.mass()) / length;
  if (length) body.applyImpulse({ x: x * scale, y: y * scale }, true);
}

export const rules = defineSimulation({
  types: objects,
  input: Controls,
  effects: [Goal],
  create,
  read: (world) => world.read(),
  write: (world, all) => world.write(all),
  save: (world) => world.save(),
  restore: (world, saved) => world.restore(saved),
  step(world, inputs, dt, { step, emit }) {
    const match = world.get('Match', 0)!;
    if (match.countdown) return void match.countdown--;
    const rolling = world.get('Ball', 0)!.body;
    const ball = rolling.translation();
    // The pitch slopes up to the side boards, so that the ball does not lie there.
    if (Math.abs(ball.y) > PITCH.y - 4) rolling.applyImpulse({ x: 0, y: -ball.y * dt }, true);
    for (const { id, player, body } of world.all('Car')) {
      const controls = inputs.get(player) ?? botControls(id, step, body.translation(), ball);
      drive(body, controls, (player ? 20 : 14) * dt);
    }
    // In two halves, or else a car that turns cuts into the ball.
    for (let half = 0; half < 2; half++) world.step(dt / 2);
    if (Math.abs(ball.x) < PITCH.x + BALL) return;
    emit({ type: 'Goal', team: ball.x > 0 ? 'blue' : 'red' });
    kickOff(world, match.blue + Number(ball.x > 0), match.red + Number(ball.x < 0));
  },
  // At a kick-off, nothing slides back to its place.
  isTeleport: (from, to) =>
    'position' in from && 'position' in to && Math.abs(from.position.x - to.position.x) > 6,
});
