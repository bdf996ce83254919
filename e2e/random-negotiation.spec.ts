// Two real connections, driven by perfect negotiation through steps that a seed picks.
// SEEDS=1-200 runs more of them. Both ends are one browser: with or without us, Chromium and Firefox
// fall out over DTLS roles and header extension ids after enough rollbacks.

import { seededRandom } from '../src/replication/testing/random.js';
import {
  both,
  eventually,
  expect,
  expectPlays,
  lasting,
  offersAtRest,
  test,
} from './support/fixtures.js';
import { negotiatePerfectly } from './support/signalling.js';

const [FIRST_SEED, LAST_SEED] = (process.env.SEEDS ?? '1-6').split('-').map(Number);
const STEPS_IN_A_RUN = 14;

/** Each runs in a page, with a number from 0 to 1 to choose by. */
const STEPS = {
  addAudio: () => sendClone(mic),
  addVideo: () => sendClone(cam),
  removeTrack(choice) {
    const [id, track] = [...sent][Math.floor(choice * sent.size)] ?? [];
    if (sent.delete(id)) pc.removeTrack(pc.getSenders().find((each) => each.track === track));
  },
  openChannel: () => void channels.push(pc.createDataChannel('app')),
  // An offer with no line at all is an error under max-bundle.
  restartIce: () => void (pc.localDescription && pc.restartIce()),
  // While it takes no signals, whatever it offers collides with what the other side has.
  glare() {
    window.held = sleep(300);
    sendClone(cam);
  },
  rollBackNextOffer() {
    window.beforeAnswer = async (offer, polite) => {
      window.beforeAnswer = undefined;
      const rollingBack = pc.setRemoteDescription({ type: 'rollback' });
      if (polite || !pc.currentLocalDescription)
        return void (await Promise.all([rollingBack, pc.setRemoteDescription(offer)]));
      // The impolite side may make an offer of its own instead.
      await rollingBack;
      sendClone(cam);
      return 'declined';
    };
  },
  connect() {
    if (!window.game || game.closed) start();
    if (!window.link || link.closed) window.link = game.connect(pc);
  },
  closeLink: () => void window.link?.close(),
  closeGame: () => void window.game?.close(),
};
const NAMES = [...Object.keys(STEPS), 'connect', 'connect'];

for (let seed = FIRST_SEED; seed <= LAST_SEED; seed++) {
  test(`negotiation rests, media plays and state flows after random steps: seed ${seed} @firefox`, async ({
    a,
    b,
    browsers,
  }) => {
    const random = seededRandom(seed);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const bundlePolicy = pick(['balanced', 'max-bundle']);
    await both(
      [a, b],
      async (bundlePolicy) => {
        window.pc = new RTCPeerConnection({ bundlePolicy });
        const mic = await microphone();
        Object.assign(window, {
          mic,
          cam: camera({ width: 64, height: 48 }),
          sent: new Map(),
          channels: [],
          steps: [],
        });
        window.sendClone = (source, track = source.clone()) => void sent.set(send(track), track);
        pc.ondatachannel = ({ channel }) => channels.push(channel);
        playAll();
      },
      bundlePolicy,
    );
    await negotiatePerfectly(a, b, { collide: false });
    // Chromium cannot offer again once a page's first video has lost a glare to audio. The SDK mends
    // that from its first `connect` on. So the polite page has had a game, or both kinds are agreed.
    const opening = seed % 2 ? [STEPS.addAudio, STEPS.addVideo] : [STEPS.connect, STEPS.closeGame];
    await inPeace(a, b, () => a.evaluate(opening.map((step) => `(${asFunction(step)})()`).join()));

    // With or without us, some offers must not be rolled back: in Chromium the one that brings the
    // first data channel, and in Firefox an ICE restart, or one that meets it.
    const needPeace = new Set([
      'openChannel',
      ...(browsers.includes('firefox') ? ['restartIce'] : []),
    ]);
    for (let count = 0; count < STEPS_IN_A_RUN; count++) {
      const name = pick(NAMES);
      const pages = pick([[a], [b], [a, b]]);
      const step = `steps.push('${name}'), (${asFunction(STEPS[name])})(${random()})`;
      if (needPeace.has(name)) await inPeace(a, b, () => pages[0].evaluate(step));
      else await both(pages, step);
      if (name === 'openChannel') needPeace.delete(name);
      await lasting(pick([0, 0, 20, 200]));
    }
    await both([a, b], `(${asFunction(STEPS.connect)})()`);

    await offersAtRest(a, b);
    await both([a, b], () => game.publish(head(1, 7)));
    for (const [page, other] of [
      [a, b],
      [b, a],
    ]) {
      await eventually(other, () => seenX('Head1', 1)).toEqual([7]);
      for (const id of await page.evaluate(() => [...sent.keys()])) await expectPlays(other, id);
      await eventually(page, () => channels.every((each) => each.readyState === 'open')).toBe(true);
      // A side that was alone for some seconds has rightly been told that no one took it up.
      const errors = await page.evaluate(() => errors());
      expect(errors.filter((error) => !error.includes('did not take up'))).toEqual([]);
    }
  });
}

/** A method's source is no expression by itself. */
function asFunction(step) {
  return /^\w+\(/.test(String(step)) ? `function ${step}` : String(step);
}

async function inPeace(a, b, action) {
  await offersAtRest(a, b);
  await both([a, b], () => void (window.beforeAnswer = undefined));
  await action();
  await offersAtRest(a, b);
}
