// Four cars, a ball and crates on Rapier 3D, for tests and benchmarks. It is also loaded into pages, as text, and so imports nothing.

/** With `isRestless`, the crates are balls that bounce for ever. */
export function arenaGame(sdk, RAPIER, { bodies = 5, isRestless = false, saves = true } = {}) {
  const { defineType, defineMessage, BODY_3D, EXACT_BODY_3D, RapierWorld } = sdk;
  const { ColliderDesc, RigidBodyDesc } = RAPIER;
  const Car = defineType({ name: 'Car', fields: { ...EXACT_BODY_3D, player: 'string' } });
  const Ball = defineType({ name: 'Ball', fields: EXACT_BODY_3D });
  const Crate = defineType({ name: 'Crate', fields: BODY_3D });
  const Controls = defineMessage({ name: 'Controls', fields: { x: 'i8', z: 'i8' } });
  const objects = [Car, Ball, Crate];
  // A crate for every 16 square metres, in a field of at least 40 by 40.
  const columns = Math.max(10, Math.ceil(Math.sqrt(bodies - 5)));
  const half = 2 * columns;

  function create() {
    const physics = new RAPIER.World({ x: 0, y: -9.81, z: 0 });
    Object.assign(physics.integrationParameters, {
      contact_natural_frequency: 480,
      normalizedPredictionDistance: 0.6,
      numSolverIterations: 2,
    });
    physics.createCollider(ColliderDesc.cuboid(half + 2, 1, half + 2).setTranslation(0, -1, 0));
    for (const at of [-half - 1, half + 1]) {
      physics.createCollider(ColliderDesc.cuboid(1, 20, half + 2).setTranslation(at, 20, 0));
      physics.createCollider(ColliderDesc.cuboid(half + 2, 20, 1).setTranslation(0, 20, at));
    }
    const fast = () => RigidBodyDesc.dynamic().setSoftCcdPrediction(0.6);
    const bouncy = () =>
      ColliderDesc.ball(0.4)
        .setRestitution(1)
        .setRestitutionCombineRule(RAPIER.CoefficientCombineRule.Max);
    return new RapierWorld(physics, objects, {
      Car: () => [
        fast().setLinearDamping(1.5).enabledRotations(false, true, false),
        ColliderDesc.cuboid(1.2, 0.75, 0.75).setFriction(0),
      ],
      Ball: () => [
        fast().setLinearDamping(0.5).setAngularDamping(1),
        ColliderDesc.ball(1).setDensity(0.5).setRestitution(0.8),
      ],
      Crate: () => [
        RigidBodyDesc.dynamic(),
        (isRestless ? bouncy() : ColliderDesc.cuboid(0.4, 0.4, 0.4)).setDensity(0.3),
      ],
    });
  }

  function step(world, inputs, dt) {
    for (const { body, player } of world.all('Car')) {
      const { x = 0, z = 0 } = inputs.get(player) ?? {};
      const length = Math.hypot(x, z);
      const { y, w } = body.rotation();
      const turn = length && 10 * Math.sin(Math.atan2(-z, x) - 2 * Math.atan2(y, w));
      body.setAngvel({ x: 0, y: turn, z: 0 }, false);
      const scale = (22 * dt * body.mass()) / length;
      if (length) body.applyImpulse({ x: x * scale, y: 0, z: z * scale }, true);
    }
    // In a whole step, Rapier lets a car that turns sink 10 cm into the ball.
    world.step(dt / 2);
    world.step(dt / 2);
  }

  return {
    types: [...objects, Controls],
    rules: {
      types: objects,
      input: Controls,
      create,
      step,
      read: (world) => world.read(),
      write: (world, all) => world.write(all),
      ...(saves && {
        save: (world) => world.save(),
        restore: (world, saved) => world.restore(saved),
      }),
    },
    /** On the host: fills the world, and gives each who joins a car. */
    setUp(game, world) {
      world.set({ type: 'Ball', id: 0, position: { x: 0, y: 1, z: 0 } });
      for (let id = 0; id < bodies - 5; id++) {
        const [x, z] = [id % columns, Math.floor(id / columns)].map((at) => 4 * at + 2 - half);
        const velocity = isRestless ? { x: Math.sin(id), y: 0, z: Math.cos(id) } : undefined;
        world.set({
          type: 'Crate',
          id,
          position: { x, y: isRestless ? 2 + (id % 7) / 3 : 0.4, z },
          velocity,
        });
      }
      game.on('join', ({ peer }) => {
        const id = world.all('Car').length;
        const position = { x: id % 2 ? 8 : -8, y: 0.75, z: id < 2 ? 0 : 8 };
        world.set({ type: 'Car', id, player: peer.id, position });
      });
    },
    /** A player on eight keys, who looks five times a second. It chases the ball, and now and then backs off. */
    driver(playerId, random) {
      let controls = { type: 'Controls', x: 0, z: 0 };
      return (count, drawn = []) => {
        const car = drawn.find(({ player }) => player === playerId)?.position;
        const ball = drawn.find(({ type }) => type === 'Ball')?.position ?? { x: 0, z: 0 };
        if (count % 12 || !car) return controls;
        const toBall = Math.atan2(ball.z - car.z, ball.x - car.x);
        const angle = random() < 0.2 ? 2 * Math.PI * random() : toBall;
        return (controls = {
          type: 'Controls',
          x: Math.round(Math.cos(angle)) | 0,
          z: Math.round(Math.sin(angle)) | 0,
        });
      };
    },
  };
}
