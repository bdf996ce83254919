import { join } from 'node:path';
import { build } from 'vite';
import {
  both,
  eventually,
  expect,
  expectStateFlows,
  negotiate,
  ROOT,
  test,
} from './support/fixtures.js';

let bundle;

test.beforeAll(async () => {
  const entry = join(ROOT, 'e2e/page/strict-mode.js');
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    define: { 'process.env.NODE_ENV': '"development"' },
    build: { write: false, minify: false, lib: { entry, formats: ['iife'], name: 'app' } },
  });
  bundle = output[0].code;
});

test.beforeEach(({ a, b }) =>
  Promise.all([a, b].map((page) => page.addScriptTag({ content: bundle }))),
);

const CALLS = {
  async connect(a, b, hook) {
    await both([a, b], (hook) => mount(hook), hook);
    await negotiate(a, b);
  },
  async attach(a, b, hook) {
    await both(
      [a, b],
      async (hook) => {
        pc.addTrack(await microphone());
        [window.transceiver] = pc.getTransceivers();
        pc.ontrack = ({ track }) => play(track);
        mount(hook);
      },
      hook,
    );
    await negotiate(a, b);
  },
};

async function expectSteadyFlow(a, b, x) {
  await expectStateFlows(a, b, x);
  // A game that StrictMode has closed lets go of its lines over the next few checks.
  await both([a, b], async () => {
    for (let count = 0; count < 3; count++) await nextCheck();
  });
  await expectStateFlows(a, b, x + 1);
  expect(await both([a, b], () => failures)).toEqual([[], []]);
}

for (const [method, call] of Object.entries(CALLS)) {
  for (const hook of ['useEffect', 'useState', 'useMemo']) {
    test(`StrictMode: ${method} before negotiation, with a game from ${hook} @firefox`, async ({
      a,
      b,
    }) => {
      await call(a, b, hook);
      expect(await both([a, b], () => mounts)).toEqual([2, 2]);
      await expectSteadyFlow(a, b, 1);
    });
  }

  test(`StrictMode: ${method} again on a live connection @firefox`, async ({ a, b }) => {
    await call(a, b, 'useEffect');
    await expectStateFlows(a, b);
    expect(await a.evaluate(() => (mount('useEffect'), mounts))).toBe(4);
    if (method === 'connect') await negotiate(a, b);
    await expectSteadyFlow(a, b, 2);
  });

  test(`StrictMode: ${method} on a call that is under way @firefox`, async ({ a, b }) => {
    await both(
      [a, b],
      async (method) => {
        pc.addTrack(await microphone());
        pc.ontrack = ({ track }) => play(track);
        if (method === 'connect') return;
        // Chromium takes a later transform only in place of an early one.
        [window.transceiver] = pc.getTransceivers();
        window.first = new GameState();
        first.attach(transceiver);
      },
      method,
    );
    await negotiate(a, b);
    await eventually(a, () => pc.connectionState).toBe('connected');
    await both([a, b], () => (window.first?.close(), mount('useState')));
    if (method === 'connect') await negotiate(a, b);
    await expectSteadyFlow(a, b, 1);
  });
}
