import { both, eventually, expect, joinPair, negotiate, test } from './support/fixtures.js';

test.beforeEach(({ a, b }) =>
  both([a, b], async () => {
    window.Vue = await import('/node_modules/vue/dist/vue.esm-browser.js');
  }),
);

for (const wrapper of ['ref', 'reactive', 'readonly']) {
  test(`all that the SDK hands out works in ${wrapper} @firefox`, async ({ a, b }) => {
    await both(
      [a, b],
      (wrapper) => {
        window.wrap = (value) =>
          (wrapper === 'ref' ? Vue.ref(value) : Vue[wrapper]({ value })).value;
        window.game = wrap(start());
        window.link = wrap(game.connect(wrap(pc), wrap({ peer: 'other' })));
        window.stream = wrap(game.events());
        window.ticks = wrap(new TickCollector(game, wrap({ rate: 30, only: ['Head1'] })));
        game.publish(wrap([head(1, 7)]), wrap({ priority: 5 }));
      },
      wrapper,
    );
    await negotiate(a, b);
    for (const page of [a, b]) await eventually(page, () => seenX('Head1', 1)).toEqual([7]);

    const seen = await a.evaluate(async () => {
      const peer = wrap(game.peers).get('other');
      const joined = wrap(stream.drain()).find(({ type }) => type === 'join');
      peer.setDelay(50);
      link.simulate(wrap({ delayMs: 1 }));
      link.setInterest(() => true);
      ticks.setAwaited(joined.peer, false);
      let state;
      for await (const tick of ticks) {
        state = wrap(tick).peers.get(peer)?.get('Head1', 1);
        if (state) break;
      }
      game.publish(wrap({ ...wrap(peer.get('Head1', 1)), id: 2 }));
      const into = Vue.reactive({ one: {}, all: [], pose: {} });
      peer.sample('Head1', 1, { into: into.one });
      peer.sampleAll({ into: into.all });
      peer.sampleWorld('Head1', 1, { into: into.pose });
      return {
        xs: [state, into.one, into.all[0], into.pose].map(({ position }) => position.x),
        isSamePeer: joined.peer === peer,
        hasStats: wrap(await game.stats()).has(link) && 'loss' in (await link.stats()),
        code: wrap(await game.waitFor('leave', wrap({ timeoutMs: 1 })).catch((e) => e)).code,
      };
    });
    expect(seen).toEqual({ xs: [7, 7, 7, 7], isSamePeer: true, hasStats: true, code: 'timeout' });
    await eventually(b, () => seenX('Head1', 2)).toEqual([7]);
    await a.evaluate(async () => (ticks.close(), await link.close(), game.close()));
    await eventually(b, () => game.peers.size).toBe(0);
    expect(await both([a, b], () => errors())).toEqual([[], []]);
  });
}

for (const kind of ['reactive', 'frozen']) {
  test(`options, types and objects may be ${kind} @firefox`, async ({ a, b }) => {
    await both(
      [a, b],
      (kind) => {
        const freeze = (value) => {
          if (typeof value !== 'object' || ArrayBuffer.isView(value)) return value;
          Object.values(value).forEach(freeze);
          return Object.freeze(value);
        };
        const wrap = kind === 'frozen' ? freeze : Vue.reactive;
        const Ship = wrap({
          name: 'Ship',
          tag: 20_000,
          describe: () => 'what an app keeps beside a type',
          fields: {
            flags: { type: 'array', of: { type: 'enum', values: ['red', 'blue'] } },
            path: { type: 'array', of: 'vector2', interpolate: true },
            note: { type: 'string', optional: true },
            cargo: 'blob',
          },
        });
        start(wrap({ types: [defineType(Ship)], dialect: 'draft' })).connect(pc);
        const cargo = Uint8Array.of(9);
        const vertices = range(9);
        game.publish(
          wrap([
            { type: 'Ship', id: 1, flags: ['blue'], path: [{ x: 1, y: 2 }], cargo },
            { type: 'Mesh1', id: 1, vertices, triangles: [0, 1, 2], texture: { url: 'a.png' } },
          ]),
        );
      },
      kind,
    );
    await negotiate(a, b);
    await eventually(b, () =>
      [...game.peers.values()].flatMap((peer) => {
        const [ship, mesh] = [peer.get('Ship', 1), peer.get('Mesh1', 1)];
        return [ship?.flags, ship?.path, ship?.cargo[0], mesh?.vertices[8], mesh?.texture];
      }),
    ).toEqual([['blue'], [{ x: 1, y: 2 }], 9, 8, { url: 'a.png' }]);
    expect(await both([a, b], () => errors())).toEqual([[], []]);
  });
}

test('a worker and transformOptions work from reactive state @firefox', async ({ a }) => {
  const [echo, sent] = await a.evaluate(async () => {
    const state = Vue.reactive({ worker: new Worker('own-worker.js', { type: 'module' }) });
    const { sender } = pc.addTransceiver('audio');
    state.link = start(state).attach(sender, { ownTransform: true });
    state.options = state.link.transformOptions;
    await state.link.stats();
    state.worker.postMessage({ state: state.options });
    const { data } = await new Promise((resolve) => (state.worker.onmessage = resolve));
    return [data.state, state.options];
  });
  expect(echo).toEqual(sent);
});

test('a component shows its peers, and a deep watcher leaves the game alone', async ({ a, b }) => {
  await joinPair(a, b, { link: { peer: 'other' } });
  await a.evaluate(() => {
    Vue.createApp({
      data: () => ({ game, link, peers: game.peers, last: undefined }),
      watch: { game: { deep: true, handler: () => reportError(new Error('It was watched')) } },
      mounted() {
        this.game.on('Head1', (event) => (this.last = event));
      },
      template: `<p v-for="[id, peer] in peers">{{ id }} {{ last && peer.get('Head1', 1).position.x }}</p>`,
    }).mount(document.body.appendChild(document.createElement('main')));
  });
  await b.evaluate(() => game.publish(head(1, 4)));
  await expect(a.locator('p')).toHaveText('other 4');
});
