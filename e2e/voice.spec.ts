import { both, eventually, expect, lasting } from './support/fixtures.js';
import { folderOf, RELEASES } from './support/released.js';
import { expectMesh, expectQuiet, expectTransports, join } from './support/rooms.js';
import { echo, expectEchoes, joinGame, test } from './support/server-games.js';
import { expectSpatialVoice, loudest, wireVoice } from './support/voices.js';

test.use({ hasSoundCard: true });

const admit = ({ token }) => ({ id: token });

/** `heard` then has, by player, how many 10 ms of each pitch have played on that player's tracks. */
async function listen(page) {
  await page.mouse.click(1, 1);
  await page.evaluate(async () => {
    const listenTo = await (await import('/e2e/page/sound.js')).openEars();
    window.heard = {};
    window.countOf = (id, hz) => heard[id]?.[hz] ?? 0;
    room.on('track', ({ player, track }) =>
      listenTo(track, ({ hz }) => {
        const [own, pitch] = [(heard[player.id] ??= {}), 500 * Math.round(hz / 500)];
        own[pitch] = (own[pitch] ?? 0) + 1;
      }),
    );
  });
}

/** One page stands in for several players, each with a microphone of its own pitch. */
async function joinSpeakers(page, url, pitches) {
  await page.mouse.click(1, 1);
  await page.evaluate(
    async ([url, pitches]) => {
      const { tone } = await import('/e2e/page/sound.js');
      window.speakers = {};
      for (const hz of pitches) {
        const room = await joinRoom(url, { token: `${hz}` });
        room.game.on('error', () => undefined);
        room.addTrack((speakers[hz] = { room, ...tone(hz) }).track);
      }
    },
    [url, pitches],
  );
  const transports = () =>
    Object.values(speakers).map(({ room }) => room.players.get('server').transport);
  await eventually(page, transports).toEqual(pitches.map(() => 'rtp'));
}

const say = (page, ...words) => page.evaluate(([hz, ...rest]) => speakers[hz].say(...rest), words);

async function expectHeard(page, hz) {
  const count = (hz) => countOf(hz, hz);
  await eventually(page, count, hz).toBeGreaterThan((await page.evaluate(count, hz)) + 20);
}

/** It waits for what was on its way. */
async function expectUnheard(page, hz) {
  const grows = async (hz) => {
    const before = countOf(hz, hz);
    await sleep(700);
    return countOf(hz, hz) - before;
  };
  await eventually(page, grows, hz).toBe(0);
}

test('a game server forwards a voice to those whom its game allows, beside the state @mixed', async ({
  a,
  b,
  serveGame,
}) => {
  let mayHear = true;
  const setUp = (game) => (echo(game), game.setVoiceInterest(() => mayHear));
  const server = await serveGame(setUp, { voice: true, admit });
  await joinGame(b, server.room, { token: 'bo' });
  await listen(b);
  await joinSpeakers(a, server.room, [1000]);
  const trackEvents = () =>
    roomLog.flatMap(({ type, player }) => (type.startsWith('track') ? `${type} ${player.id}` : []));
  await eventually(b, trackEvents).toEqual(['track 1000']);
  await say(a, 1000, 0.3);
  await expectHeard(b, 1000);
  await expectEchoes(b, 1);
  expect(await b.evaluate(() => room.players.get('1000').stream.getAudioTracks().length)).toBe(1);

  const voicePackets = async () => {
    const reports = [...(await livingConnections().at(-1).getStats()).values()];
    const voices = reports.filter(({ type, mid }) => type === 'inbound-rtp' && mid > 1);
    return voices.reduce((sum, { packetsReceived }) => sum + packetsReceived, 0);
  };
  const expectNothingSent = async () => {
    await expectUnheard(b, 1000);
    const before = await b.evaluate(voicePackets);
    await lasting(1000);
    expect([before > 0, await b.evaluate(voicePackets)]).toEqual([true, before]);
  };
  mayHear = false;
  await expectNothingSent();
  mayHear = true;
  await expectHeard(b, 1000);
  await say(a, 1000, 0);
  await expectNothingSent();

  // After a change of network, each has a new call.
  await say(a, 1000, 0.3);
  server.relay.cutPaths();
  await lasting(1000);
  await expectHeard(b, 1000);
  await a.evaluate(() => speakers[1000].room.removeTrack(speakers[1000].track));
  await eventually(b, () => room.players.get('1000').stream.getTracks().length).toBe(0);
  expect((await b.evaluate(trackEvents)).at(-1)).toBe('trackEnded 1000');
  await expect(b.evaluate(() => room.addTrack(camera()))).rejects.toThrow(/only audio track/);
  expect(server.errors).toEqual([]);
});

test('with more speakers than lines, each word is whole and under its own name, and the loudest wins @mixed', async ({
  a,
  b,
  serveGame,
}) => {
  const server = await serveGame(echo, { voice: { maxVoices: 1 }, admit });
  await joinGame(b, server.room, { token: 'bo' });
  await listen(b);
  const pitches = [500, 1000, 1500];
  await joinSpeakers(a, server.room, pitches);
  await expectTransports([b], 'rtp');
  const offer = () => livingConnections().at(-1).remoteDescription.sdp;
  const before = await b.evaluate(offer);
  server.relay.set({ delayMs: 50 });
  for (const hz of [...pitches, ...pitches]) {
    await say(a, hz, 0.3, 400);
    await lasting(1300);
  }
  const heard = await b.evaluate(() => heard);
  if (process.env.FIGURES) console.log(heard);
  for (const hz of pitches) {
    // Of 80. A jitter buffer shortens a tone to catch up.
    expect(heard[hz][hz]).toBeGreaterThan(55);
    for (const other of pitches) if (other !== hz) expect(heard[hz][other] ?? 0).toBeLessThan(10);
  }

  await say(a, 500, 0.03);
  await expectHeard(b, 500);
  await say(a, 1000, 0.5);
  await expectHeard(b, 1000);
  await expectUnheard(b, 500);
  await say(a, 1000, 0);
  await expectHeard(b, 500);
  expect((await b.evaluate(offer)).match(/^o=.*/m)[0]).toBe(before.match(/^o=.*/m)[0]);
});

test('on a link too narrow for four voices, the loudest and the state both get through', async ({
  a,
  b,
  serveGame,
}) => {
  const server = await serveGame(echo, { voice: true, admit });
  await joinGame(b, server.room, { token: 'bo' });
  await listen(b);
  await expectTransports([b], 'rtp');
  const narrow = server.relay.narrowPaths(130_000);
  const pitches = [500, 1000, 1500, 2000];
  await joinSpeakers(a, server.room, pitches);
  for (const hz of pitches) await say(a, hz, hz === 500 ? 0.5 : 0.1);
  await lasting(8000);
  const [queues, from] = [[], await b.evaluate(() => countOf(500, 500))];
  for (let count = 0; count < 80; count++) queues.push((await lasting(100), narrow.queueMs));
  if (process.env.FIGURES)
    console.log(queues.map(Math.round).join(' '), await b.evaluate(() => heard), from);
  expect(queues.sort((a, b) => a - b)[40]).toBeLessThan(500);
  expect((await b.evaluate(() => countOf(500, 500))) - from).toBeGreaterThan(500);
  await expectEchoes(b, 1);
});

test('a player on the WebSocket is told that it has no voice, and a page of the last release plays without', async ({
  a,
  openPlayer,
  serveGame,
  site,
}) => {
  const old = await openPlayer({
    url: `${site.url}/${folderOf(RELEASES.at(-1))}/e2e/page/room.html`,
  });
  const server = await serveGame(echo, { voice: true });
  await joinGame(old, server.room);
  await expectEchoes(old, 1);
  await expectQuiet([old]);
  await joinGame(a, (await serveGame(echo, { voice: true, udp: false })).room);
  await eventually(a, () => roomErrors()).toEqual([
    expect.stringMatching(/^media-unreachable: .*no voice.*no UDP/),
  ]);
});

test('startVoice plays a mesh from its places @mixed', async ({ a, b, server }) => {
  await Promise.all([wireVoice(a, 900), wireVoice(b, 1300)]);
  const [id] = await Promise.all([a, b].map((page) => join(page, server.room)));
  await expectMesh([a, b]);
  await expectSpatialVoice(a, b, id);
});

test("startVoice plays a server's room from its places", async ({ a, b, serveGame }) => {
  const server = await serveGame(echo, { voice: true });
  await Promise.all([wireVoice(a, 900), wireVoice(b, 1300)]);
  const [id] = await Promise.all([a, b].map((page) => joinGame(page, server.room)));
  await expectSpatialVoice(a, b, id);
});

test('a refused or missing microphone, blocked sound and push-to-talk', async ({
  a,
  b,
  server,
}) => {
  await Promise.all([wireVoice(a, 900), wireVoice(b, 1300)]);
  await Promise.all([a, b].map((page) => join(page, server.room)));
  await b.evaluate(() => {
    Object.assign(window, { refusal: 'NotAllowedError', codes: [], voice: startVoice(room) });
    voice.on('error', ({ error }) => codes.push(error.code));
  });
  await a.evaluate(() => void (window.voice = startVoice(room, { pushToTalk: 'KeyV' })));
  await eventually(b, () => [voice.microphone, ...codes]).toEqual(['denied', 'microphone-denied']);
  await a.keyboard.down('KeyV');
  await eventually(b, loudest).toBeGreaterThan(0.05);
  await b.evaluate(() => speakersContext.suspend());
  expect(await b.evaluate(() => voice.isBlocked)).toBe(true);
  await b.mouse.click(2, 2);
  await eventually(b, () => voice.isBlocked).toBe(false);
  await a.keyboard.up('KeyV');
  await eventually(b, loudest).toBeLessThan(0.01);
  await a.evaluate(() => document.body.appendChild(document.createElement('input')).focus());
  await a.keyboard.down('KeyV');
  expect(await a.evaluate(() => voice.isMuted)).toBe(true);

  await b.evaluate(() => ((refusal = 'NotFoundError'), voice.setMuted(false)));
  await eventually(b, () => voice.microphone).toBe('missing');
  await b.evaluate(
    () => ((refusal = ''), navigator.mediaDevices.dispatchEvent(new Event('devicechange'))),
  );
  await eventually(a, loudest).toBeGreaterThan(0.05);
  await both([a, b], () => room.leave());
  expect(await both([a, b], () => [voice.microphone, mouth.track.readyState])).toEqual(
    [0, 1].map(() => ['off', 'ended']),
  );
});
