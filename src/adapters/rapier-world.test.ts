import RAPIER_2D from '@dimforge/rapier2d-compat';
import RAPIER_3D from '@dimforge/rapier3d-compat';
import { describe, expect, test } from 'vitest';
import { defineType } from '../codec/catalog.js';
import { BODY_2D, BODY_3D, EXACT_BODY_2D, EXACT_BODY_3D, RapierWorld } from './index.js';

await Promise.all([RAPIER_2D.init(), RAPIER_3D.init()]);
const Score = defineType({ name: 'Score', fields: { points: { type: 'u8', default: 3 } } });

describe.each([
  ['2D', RAPIER_2D, BODY_2D, EXACT_BODY_2D],
  ['3D', RAPIER_3D, BODY_3D, EXACT_BODY_3D],
])('Rapier %s', (kind, RAPIER, rounded, exact) => {
  const { ColliderDesc, RigidBodyDesc } = RAPIER;
  const at = (x, y) => (kind === '2D' ? { x, y } : { x, y, z: 0 });
  const box = (id, x, y, more) => ({ type: 'Box', id, label: 'a', position: at(x, y), ...more });
  const run = (world, steps) => {
    for (let count = 0; count < steps; count++) world.step(1 / 60);
    return world;
  };

  /** A floor whose top is at 0, for boxes of 1 m. */
  function create(body = rounded, objects = []) {
    const physics = new RAPIER.World(at(0, -9.81));
    physics.createCollider(ColliderDesc.cuboid(50, 1, 50).setTranslation(0, -1, 0));
    const Box = defineType({ name: 'Box', fields: { ...body, label: 'string' } });
    const world = new RapierWorld(physics, [Box, Score], {
      Box: () => [RigidBodyDesc.dynamic(), ColliderDesc.cuboid(0.5, 0.5, 0.5)],
    });
    for (const object of objects) world.set(object);
    return world;
  }

  test('write makes, changes and removes bodies, and read gives them back', () => {
    const angularVelocity = kind === '2D' ? 2 : { x: 0, y: 0, z: 2 };
    const moving = box(2, 3, 4, { velocity: at(1, 2), angularVelocity });
    const source = create(rounded, [box(1, 0, 1), moving, { type: 'Score', id: 0 }]);
    expect(source.read()).toMatchObject([box(1, 0, 1), moving, { points: 3 }]);
    run(source, 5).get('Box', 2).label = 'b';

    const copy = create(rounded, [box(2, 9, 9), box(7, 0, 1)]);
    const kept = copy.get('Box', 2).body;
    copy.write(source.read());
    expect(copy.all('Box').map(({ id, label }) => `${id}${label}`)).toEqual(['1a', '2b']);
    expect(copy.get('Box', 2).body).toBe(kept);
    expect([copy.physics.bodies.len(), copy.physics.colliders.len()]).toEqual([2, 3]);
    const [ours, theirs] = [copy, source].map((world) => run(world, 10).get('Box', 2).body);
    expect(ours.translation().x).toBeCloseTo(theirs.translation().x, 5);
    expect(ours.translation().y).toBeCloseTo(theirs.translation().y, 5);
  });

  test('a sleeping body stays asleep through a rounded write, and wakes with its source', () => {
    const source = run(create(rounded, [box(1, 0, 0.5)]), 300);
    const [asleep] = source.read();
    expect(asleep.isSleeping).toBe(true);
    const sent = { ...asleep, position: at(0.001, 0.499) };
    const copy = run(create(rounded, [box(1, 0, 0.5)]), 20);
    for (let count = 0; count < 3; count++) {
      copy.write([sent]);
      expect(run(copy, 5).read()).toMatchObject([{ isSleeping: true, position: sent.position }]);
    }

    source.get('Box', 1).body.applyImpulse(at(0, 5), true);
    copy.write(source.read());
    expect(run(copy, 10).read()[0].position.y).toBeGreaterThan(1);
  });

  test.each([
    ['new', []],
    ['elsewhere', [box(1, 0, 5), box(2, 9, 5)]],
  ])(
    'a sleeping stack whose bodies were %s sleeps as it was sent, and then stands',
    (_, before) => {
      const sent = run(create(rounded, [box(1, 4, 0.5), box(2, 4, 1.5)]), 300).read();
      const copy = run(create(rounded, before), 2);
      copy.write(sent);
      for (const steps of [0, 1, 20]) expect(run(copy, steps).read()).toEqual(sent);
      for (const { body } of copy.all('Box')) body.wakeUp();
      expect(run(copy, 10).read()[1].position.y).toBeCloseTo(1.5, 2);
    },
  );

  test('a body that is written as asleep does not leave its neighbour awake', () => {
    const sent = run(create(rounded, [box(1, 0, 0.5), box(2, 1.03, 0.5)]), 300).read();
    const copy = create();
    copy.write(sent);
    run(copy, 3).get('Box', 1).body.wakeUp();
    run(copy, 3).write(sent);
    expect(run(copy, 5).read()).toEqual(sent);
  });

  test.each([
    ['a small push', (world) => world.get('Box', 1).body.applyImpulse(at(0, 0.25), true)],
    ['a hit', (world) => world.set(box(9, -1, 0.5, { velocity: at(3, 0) }))],
  ])('%s wakes a stack that has just been written as asleep', (_, disturb) => {
    const stack = [box(1, 0, 0.5), box(2, 0, 1.5), box(3, 0, 2.5)];
    const copy = create();
    copy.write(run(create(rounded, stack), 300).read());
    disturb(copy);
    expect(
      run(copy, 2)
        .read()
        .filter(({ isSleeping }) => isSleeping),
    ).toEqual([]);
  });

  test('with exact fields, a box sleeps whichever side it lands on', () => {
    const boxes = [0, 1.5, 3.1, -3.1].map((angle, id) => {
      const rotation =
        kind === '2D' ? angle : { x: 0, y: 0, z: Math.sin(angle / 2), w: Math.cos(angle / 2) };
      return box(id, 3 * id, 0.7, { rotation });
    });
    const objects = run(create(exact, boxes), 300).read();
    expect(objects.filter(({ isSleeping }) => !isSleeping)).toEqual([]);
  });

  test('with exact fields, save and restore replay a tumbling pile to the bit', () => {
    const pile = Array.from({ length: 8 }, (_, id) => box(id, id / 3, 0.6 + 1.2 * id));
    const world = run(create(exact, pile), 40);
    const [saved, objects] = [world.save(), world.read()];
    const expected = run(world, 60).read();
    world.remove('Box', 3);
    for (const each of [world, create(exact)]) {
      each.restore(saved);
      each.write(structuredClone(objects));
      expect(run(each, 60).read()).toEqual(expected);
    }
  });

  test("restore keeps each body's userData, which is not in Rapier's snapshot", () => {
    const world = create(exact, [box(1, 0, 1)]);
    const goal = world.physics.createRigidBody(RigidBodyDesc.fixed().setUserData('goal'));
    world.get('Box', 1).body.userData = { id: 1 };
    const copy = create(exact);
    copy.restore(world.save());
    expect(copy.get('Box', 1).body.userData).toEqual({ id: 1 });
    expect(copy.physics.getRigidBody(goal.handle).userData).toBe('goal');
  });

  test('a mistake is an error that names its place', () => {
    const Box = defineType({ name: 'Box', fields: rounded });
    const physics = new RAPIER.World(at(0, 0));
    const failure = (path) => expect.objectContaining({ code: 'invalid-value', path });
    expect(() => new RapierWorld(RAPIER, [], {})).toThrow(failure('physics'));
    expect(() => new RapierWorld(physics, [Box], {})).toThrow(failure('bodies.Box'));
    expect(() => new RapierWorld(physics, [Score], { Score: () => [] })).toThrow(
      failure('bodies.Score'),
    );
    expect(() => create().all('Boat')).toThrow(failure('type'));
  });
});
