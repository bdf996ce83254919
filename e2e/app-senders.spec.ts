// What apps do to "the first" or to "all" of their senders, tracks and transceivers, ours among them.

import {
  both,
  eventually,
  expect,
  expectNoErrors,
  expectPlays,
  expectStateFlows,
  negotiate,
  offersAtRest,
  test,
} from './support/fixtures.js';
import { negotiatePerfectly } from './support/signalling.js';

/** Each side connects and then adds its microphone, so that our lines are the older. */
async function voiceCall(a, b, { listens }) {
  if (listens) await negotiatePerfectly(a, b);
  const ids = await both([a, b], async () => {
    window.mic = await microphone();
    playAll();
    start().connect(pc);
    return send(mic);
  });
  if (!listens) await negotiate(a, b);
  await expectStateFlows(a, b);
  return ids;
}

const isHeard = () => isAudible(arrivals.at(-1).receiver);

/** More changes than a carrier holds frames for, so that it must be making new ones. */
async function expectStateGoesOn(a, b) {
  await both([a, b], async () => {
    for (const x of range(70)) await sleep(10, game.publish(head(1, x)));
  });
  await expectStateFlows(a, b, 100);
}

const SWAPS = {
  'the first audio sender': (track) =>
    pc
      .getSenders()
      .find((sender) => sender.track.kind === 'audio')
      .replaceTrack(track),
  'the first transceiver': (track) => pc.getTransceivers()[0].sender.replaceTrack(track),
  'all senders': (track) => Promise.all(pc.getSenders().map((each) => each.replaceTrack(track))),
  'all senders, each with a copy of its own track': () =>
    Promise.all(pc.getSenders().map((each) => each.replaceTrack(each.track?.clone() ?? null))),
  'a sender of ours': (track) => pc.getSenders().at(-1).replaceTrack(track),
};
for (const [where, swap] of Object.entries(SWAPS)) {
  test(`a microphone that is swapped on ${where} is heard, and state goes on @firefox`, async ({
    a,
    b,
  }) => {
    await voiceCall(a, b, { listens: false });
    await both([a, b], `microphone().then(${swap}).then(() => mic.stop())`);
    await expectStateGoesOn(a, b);
    for (const page of [a, b]) await eventually(page, isHeard).toBe(true);
    expect(await both([a, b], () => [arrivals.length, errors()])).toEqual([
      [1, []],
      [1, []],
    ]);
  });
}

test('muting the first audio sender mutes the microphone @firefox', async ({ a, b }) => {
  await voiceCall(a, b, { listens: false });
  await eventually(b, isHeard).toBe(true);
  await a.evaluate(() => void (pc.getSenders()[0].track.enabled = false));
  await eventually(b, isHeard).toBe(false);
  expect(await a.evaluate(() => pc.getReceivers()[0] === arrivals[0].receiver)).toBe(true);
});

for (const direction of ['sendrecv', 'sendonly']) {
  test(`an app with no audio yet, that reuses an audio sender if it finds one, is heard: ${direction} @firefox`, async ({
    a,
    b,
  }) => {
    await negotiatePerfectly(a, b, { collide: false });
    await b.evaluate(
      (direction) => (playAll(), void start().connect(pc, { direction })),
      direction === 'sendonly' ? 'recvonly' : direction,
    );
    await a.evaluate((direction) => void start().connect(pc, { direction }), direction);
    await offersAtRest(a, b);
    await a.evaluate(`microphone().then(${SWAPS['the first audio sender']})`);
    await offersAtRest(a, b);
    await eventually(b, isHeard).toBe(true);
    expect(await b.evaluate(() => game.isCarrier(arrivals.at(-1).track))).toBe(false);
    await a.evaluate(() => game.publish(head(1, 2)));
    await eventually(b, () => seenX('Head1', 1)).toEqual([2]);
    expect(await both([a, b], () => errors())).toEqual([[], []]);
  });
}

/** These need no negotiation to be put right. */
const QUIET_HARMS = {
  'stops every track': () => pc.getSenders().forEach(({ track }) => track.stop()),
  'disables every track': () => pc.getSenders().forEach(({ track }) => (track.enabled = false)),
  'takes every track off': () => pc.getSenders().forEach((sender) => sender.replaceTrack(null)),
  'stops every received track': () => pc.getReceivers().forEach(({ track }) => track.stop()),
  'switches every encoding off': async () => {
    for (const sender of pc.getSenders()) {
      const parameters = sender.getParameters();
      for (const encoding of parameters.encodings) encoding.active = false;
      await sender.setParameters(parameters);
    }
  },
};
for (const [what, harm] of Object.entries(QUIET_HARMS)) {
  test(`state goes on when the app ${what} @firefox`, async ({ a, b }) => {
    await voiceCall(a, b, { listens: false });
    await a.evaluate(harm);
    await expectStateGoesOn(a, b);
    expect(await both([a, b], () => [story(), errors()])).toEqual([
      [['join'], []],
      [['join'], []],
    ]);
  });
}

const NEGOTIATED_HARMS = {
  'removes every track': [
    () => pc.getSenders().forEach((sender) => pc.removeTrack(sender)),
    /removed its track/,
  ],
  'puts every transceiver on hold': [
    () => pc.getTransceivers().forEach((each) => (each.direction = 'inactive')),
    /changed the carrier's direction/,
  ],
  'stops every transceiver but its own': [
    () => pc.getTransceivers().forEach((each) => each.sender.track === mic || each.stop()),
    /stopped the carrier/,
  ],
};
for (const [what, [harm, cause]] of Object.entries(NEGOTIATED_HARMS)) {
  // Firefox ends the bundle's transport with its first line, which the app's own would be without us.
  const tag = what.startsWith('stops') ? '' : '@firefox';

  test(`state goes on, and a new microphone plays, when the app ${what} ${tag}`, async ({
    a,
    b,
  }) => {
    await voiceCall(a, b, { listens: true });
    await offersAtRest(a, b);
    await b.evaluate(harm);
    await offersAtRest(a, b);
    const id = await b.evaluate(async () => send(await microphone()));
    await expectPlays(a, id);
    await expectStateGoesOn(a, b);
    expect(await both([a, b], () => errors())).toEqual([[], []]);
  });

  test(`the cause is named when the app ${what}, and negotiates no more ${tag}`, async ({
    a,
    b,
  }) => {
    // Firefox makes an offer a task later. A check of the SDK's in between would mend the carrier in time.
    await a.evaluate(() => {
      const { setInterval } = window;
      window.setInterval = (action, ms) => setInterval(() => window.isHeld || action(), ms);
    });
    await voiceCall(a, b, { listens: false });
    await a.evaluate(`isHeld = true, (${harm})(), pc.setLocalDescription()`);
    await a.evaluate(() => (window.isHeld = false));
    await negotiate(a, b, { offer: await a.evaluate(() => pc.localDescription.toJSON()) });
    await eventually(a, () => errors()).toEqual([expect.stringMatching(cause)]);
    await eventually(b, () => errors()).toEqual([
      expect.stringMatching(/^link-failed: .*other side/),
    ]);
  });
}

test('a microphone that is on hold, or muted through a sender of ours, is not sent', async ({
  a,
  b,
}) => {
  await voiceCall(a, b, { listens: false });
  const outcome = await a.evaluate(async () => {
    const own = pc.getTransceivers().at(-1);
    const { sender: ours } = pc.getTransceivers()[0];
    const next = await microphone();
    own.direction = 'inactive';
    await ours.replaceTrack(next);
    const wasRedirected = own.sender.track === next && game.isCarrier(ours.track);
    await ours.replaceTrack(null);
    return [wasRedirected, own.sender.track];
  });
  expect(outcome).toEqual([true, null]);
});

test('an app that switches every line on sends no phantom track @firefox', async ({ a, b }) => {
  await both([a, b], () => (playAll(), void start().connect(pc)));
  await a.evaluate(() => pc.getTransceivers().forEach((each) => (each.direction = 'sendrecv')));
  await negotiate(a, b);
  await expectStateGoesOn(a, b);
  await expectNoErrors(a, b);
  expect(await both([a, b], () => arrivals.length)).toEqual([0, 0]);
});

test('an app that undoes each repair is told, and negotiation rests @firefox', async ({ a, b }) => {
  await voiceCall(a, b, { listens: true });
  await offersAtRest(a, b);
  await b.evaluate(() => {
    const hold = () => pc.getTransceivers().forEach((each) => (each.direction = 'recvonly'));
    const { onnegotiationneeded } = pc;
    pc.onnegotiationneeded = null;
    pc.onnegotiationneeded = () => (hold(), onnegotiationneeded());
    hold();
  });
  await eventually(b, () => errors()).toEqual([expect.stringMatching(/changed the carrier's dir/)]);
  expect((await offersAtRest(a, b))[1]).toBeLessThan(8);
});

for (const ends of ['getSenders', 'getReceivers']) {
  test(`the cause is named when the app sets its transform on all of ${ends}() @firefox`, async ({
    a,
    b,
  }) => {
    const ids = await voiceCall(a, b, { listens: false });
    await a.evaluate((ends) => {
      const source = `onrtctransform = ({ transformer: it }) =>
        void (self[Math.random()] = it).readable.pipeTo(it.writable).catch(() => {})`;
      const worker = new Worker(URL.createObjectURL(new Blob([source])));
      for (const each of pc[ends]()) each.transform = new RTCRtpScriptTransform(worker);
    }, ends);
    await eventually(a, () => errors()).toEqual([expect.stringMatching(/^transform-taken/)]);
    await expectPlays(b, ids[0]);
    await expectPlays(a, ids[1]);
  });
}

test('a voice that takes the place of an attached carrier track is heard, and its end is reported @firefox', async ({
  a,
  b,
}) => {
  await a.evaluate(
    () => void start().attach((window.sender = pc.addTrack(game.createCarrierTrack()))),
  );
  await b.evaluate(() => {
    start();
    playAll();
    pc.addEventListener('track', ({ receiver }) => game.attach(receiver));
  });
  await negotiate(a, b);
  await eventually(b, () => game.peers.size).toBe(1);
  await a.evaluate(async () => sender.replaceTrack(await microphone()));
  await eventually(b, isHeard).toBe(true);
  await a.evaluate(() => game.publish(head(1, 2)));
  await eventually(b, () => seenX('Head1', 1)).toEqual([2]);

  await a.evaluate(() => sender.replaceTrack(game.createCarrierTrack()));
  await a.evaluate(() => nextCheck());
  await a.evaluate(() => sender.track.stop());
  await eventually(a, () => errors()).toEqual([expect.stringMatching(/stopped the carrier track/)]);
});
