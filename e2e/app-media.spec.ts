// The app's video and sound are no worse for having the SDK beside them.

import { call } from './support/call.js';
import { both, eventually, expect, expectStateFlows, negotiate, test } from './support/fixtures.js';
import { holdAudioUntilGesture } from './support/lesser-browsers.js';

/** Leaves one format in the video section: the first of this codec that `fits`. */
const onlyFormat =
  (codec, fits = () => true) =>
  (sdp) => {
    const format = [...sdp.matchAll(new RegExp(`^a=rtpmap:(\\d+) ${codec}/`, 'gm'))]
      .map(([, number]) => number)
      .find((number) => fits(new RegExp(`^a=fmtp:${number} .*`, 'm').exec(sdp)?.[0] ?? ''));
    return sdp
      .replace(/^(m=video \S+ \S+) .*/m, `$1 ${format}`)
      .replace(new RegExp(`^a=(rtpmap|fmtp|rtcp-fb):(?!${format} ).*\r\n`, 'gm'), '');
  };

for (const codec of ['H264', 'AV1']) {
  test(`${codec} with no RTX starts without waiting for the browser to ask for a key frame`, async ({
    open,
  }) => {
    // The first key frame is lost in about half of all calls, so one call would prove little.
    for (let count = 0; count < 4; count++) {
      const [a, b] = [await open(), await open()];
      await call(a, b, { codec, edit: onlyFormat(codec) });
      await eventually(b, async () => (await received()).framesDecoded).toBeGreaterThan(5);
      // A wait of 3 s would leave 75 frames undecoded.
      const sent = await a.evaluate(async () => (await statsOf(pc, 'outbound-rtp')).framesSent);
      expect(sent - (await b.evaluate(() => received())).framesDecoded).toBeLessThan(40);
      await Promise.all([a.close(), b.close()]);
    }
  });
}

test('H.264 that cannot split a unit over packets carries a large state, and plays', async ({
  a,
  b,
}) => {
  const edit = onlyFormat('H264', (fmtp) => fmtp.includes('packetization-mode=0'));
  await call(a, b, { codec: 'H264', edit });
  // Runs of zeros grow the most when they are escaped.
  await a.evaluate(() => {
    const zeros = { type: 'Mesh1', id: 1, vertices: new Float32Array(900), triangles: [0, 1, 2] };
    game.publish([zeros, ...range(100).map((id) => thing(id, 0))]);
    game.publish(range(28).map((id) => head(id, 0)));
  });
  await eventually(b, () => [...game.peers.values()][0]?.sampleAll().length).toBe(129);
  await eventually(b, async () => (await received()).framesDecoded).toBeGreaterThan(40);
  const fmtp = await b.evaluate(async () => (await statsOf(pc, 'codec')).sdpFmtpLine);
  expect(fmtp).toContain('packetization-mode=0');
  expect(await both([a, b], () => errors())).toEqual([[], []]);
});

test('beside video, the browser sets next to nothing aside for the carrier', async ({ a, b }) => {
  await both([a, b], () => void (window.link = start().connect(pc)));
  await negotiate(a, b);
  const setAside = async () =>
    (await statsOf(pc.getSenders().at(-1), 'outbound-rtp'))?.targetBitrate;
  await eventually(a, setAside).toBeGreaterThan(400_000);

  await a.evaluate(() => void send(camera()));
  await negotiate(a, b);
  await eventually(a, setAside).toBeLessThan(10_000);
  await expectStateFlows(a, b);

  await a.evaluate(() => pc.getSenders()[0].track.stop());
  await eventually(a, setAside).toBeGreaterThan(400_000);
});

/** The link has no data channel, and nobody negotiates the one that it asks for. */
async function callWithSuspendedAudio(a, b) {
  await a.evaluate(holdAudioUntilGesture);
  await both([a, b], () => void start().connect(pc));
  await negotiate(a, b);
}

test('a carrier that needs a gesture says so, and starts at the first one', async ({ a, b }) => {
  await callWithSuspendedAudio(a, b);
  await eventually(a, () => errors()).toEqual([expect.stringMatching(/^link-failed: .*first tap/)]);
  expect(await b.evaluate(() => game.peers.size)).toBe(0);
  await a.keyboard.press('w');
  await expectStateFlows(a, b);
});

test('a carrier that needs a gesture starts once the page captures', async ({ a, b }) => {
  await callWithSuspendedAudio(a, b);
  await a.evaluate(async () => void (window.isCapturing = await microphone()));
  await expectStateFlows(a, b);
});
