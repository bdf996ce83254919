// A small world of plain data for the tests. It is also loaded into pages, as text, and so imports nothing.

export function pucksGame({ defineType, defineMessage }, { moreFields = {}, ...more } = {}) {
  const smooth = { type: 'f32', precision: 0.001, interpolate: true };
  const Puck = defineType({
    name: 'Puck',
    fields: { x: smooth, speed: 'f32', player: 'string', age: 'u32', ...moreFields },
  });
  const Shot = defineType({ name: 'Shot', fields: { x: smooth, player: 'string', age: 'u32' } });
  const Push = defineMessage({
    name: 'Push',
    fields: { force: 'f32', fire: 'u8', number: 'u32', sight: { type: 'blob', optional: true } },
  });
  const Bang = defineMessage({ name: 'Bang', fields: { player: 'string', x: 'f32' } });
  const rules = {
    types: [Puck, Shot],
    input: Push,
    effects: [Bang],
    /** `log` has every step that was run, replays too. */
    create: () => ({ objects: [], log: [], writes: [] }),
    read: (world) => world.objects,
    write(world, objects) {
      world.objects = objects;
      world.writes.push(structuredClone(objects));
    },
    step(world, inputs, dt, { step, newId, emit }) {
      world.log.push({ step, inputs });
      for (const object of world.objects.slice()) {
        object.age++;
        if (object.type === 'Shot') object.x += 10 * dt;
        if (object.type === 'Shot') continue;
        const { player } = object;
        const { force = 0, fire = 0 } = inputs.get(player) ?? {};
        if (player)
          object.speed = Math.fround(
            0.95 * object.speed + 15 * dt * Math.max(-1, Math.min(1, force)),
          );
        object.x += object.speed * dt;
        if (!fire || object.x < -1000) continue;
        world.objects.push({ type: 'Shot', id: newId(player), x: object.x, player, age: 0 });
        emit({ type: 'Bang', player, x: object.x });
      }
      world.objects = world.objects.filter(({ type, age }) => type === 'Puck' || age < 60);
    },
    ...more,
  };
  return {
    types: [Puck, Shot, Push, Bang],
    rules,
    puck: (id, values = {}) => ({
      type: 'Puck',
      id,
      x: 0,
      speed: 0,
      player: '',
      age: 0,
      ...values,
    }),
    push: (force = 0, values = {}) => ({ type: 'Push', force, fire: 0, number: 0, ...values }),
  };
}
