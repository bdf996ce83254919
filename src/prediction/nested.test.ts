import { expect, test } from 'vitest';
import { defineMessage, defineType } from '../codec/catalog.js';
import { SimulatedServer } from '../server/testing/simulated-server.js';
import { Authority } from './authority.js';
import { Prediction } from './prediction.js';

const rules = {
  state: defineType({
    name: 'Walker',
    fields: {
      body: { type: 'struct', interpolate: true, fields: { x: 'f32' } },
      visits: { type: 'map', of: 'u32' },
    },
  }),
  input: defineMessage({
    name: 'Walk',
    fields: { move: { type: 'struct', fields: { by: 'f32' } } },
  }),
  step: (state, { move }) => {
    const cell = `cell ${Math.floor(state.body.x) % 3}`;
    const visits = { ...state.visits, [cell]: (state.visits[cell] ?? 0) + 1 };
    return { ...state, body: { x: state.body.x + move.by }, visits };
  },
};

test('a struct and a map are predicted exactly, and corrected when the host changes them', async () => {
  const conditions = { delay: 50, loss: 0.05 };
  const room = new SimulatedServer(1, { types: [rules.state, rules.input], conditions });
  const authority = new Authority(room.game, rules);
  room.game.on('join', ({ peer }) =>
    authority.set(peer, { type: 'Walker', id: 1, body: { x: 0 }, visits: {} }),
  );
  const page = room.page('ada');
  const prediction = new Prediction(page, rules);
  const walk = async () => {
    await room.run(2000, 16, () => prediction.update(() => ({ type: 'Walk', move: { by: 0.1 } })));
    await room.run(1000);
    expect(prediction.state).toEqual(authority.get('ada'));
  };
  await walk();
  expect([Object.keys(prediction.state.visits).length, prediction.corrections]).toEqual([3, 0]);

  const state = authority.get('ada');
  authority.set('ada', { ...state, visits: { ...state.visits, bonus: 5 } });
  await walk();
  expect([prediction.state.visits.bonus, prediction.corrections]).toEqual([5, 1]);
  expect([...page.errors, ...room.errors]).toEqual([]);
});
