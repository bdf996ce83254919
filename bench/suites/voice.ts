import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { ADDRESS, launch } from '../../e2e/support/browsers.js';
import { confineCandidates } from '../../e2e/support/confine.js';
import { startProgram } from '../../e2e/support/programs.js';
import { startLiveKit } from '../../examples/livekit/server.js';
import { findLiveKit } from '../../scripts/programs.js';
import { sleep } from '../support/lab.js';
import { quantile, round } from '../support/measures.js';

const [PLAYERS, SPEAKERS, SECONDS, ROUNDS] = [Number(process.env.PLAYERS ?? 50), 4, 25, 3];

/** `enter` runs in a page. It joins one player, and tells `onTrack` of each voice. */
const SYSTEMS = {
  ours: {
    async start() {
      const code = `const { serveRooms } = await import('./dist/server.js');
        console.log((await serveRooms({ port: 0, udpHost: '${ADDRESS}', voice: true, game() {}, admit: ({ token }) => ({ id: token }) })).url);`;
      const server = await startProgram(
        [process.execPath, '--input-type=module', '-e', code],
        /ws:\S+/,
      );
      return { ...server, url: `${server.match[0]}/voice`, tokenFor: (_, name) => name };
    },
    async enter(url, token, track, onTrack) {
      const room = await joinRoom(url, { token });
      if (track) room.addTrack(track);
      room.on('track', ({ player, track }) => onTrack?.(player.id, track));
      while (room.players.get('server').transport !== 'rtp') await sleep(50);
    },
  },
  LiveKit: {
    start: () => startLiveKit({ program: findLiveKit(), address: ADDRESS }),
    async enter(url, token, track, onTrack) {
      const { Room } = await import('/node_modules/livekit-client/dist/livekit-client.esm.mjs');
      const room = new Room();
      room.on('trackSubscribed', (each, _, { identity }) =>
        onTrack?.(identity, each.mediaStreamTrack),
      );
      await room.connect(url, token);
      // The same Opus as ours. Its redundancy would double the bytes.
      const options = {
        source: 'microphone',
        red: false,
        forceStereo: false,
        audioPreset: { maxBitrate: 32_000 },
      };
      if (track) await room.localParticipant.publishTrack(track, options);
    },
  },
};

const cpuMsOf = (pid) =>
  10 *
  readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(' ')
    .slice(13, 15)
    .reduce((sum, each) => sum + Number(each), 0);

/** Runs in the page. With UDP's and IP's headers. */
async function bytesOfLastCall() {
  const reports = [...(await livingConnections().at(-1).getStats()).values()];
  const { bytesReceived, packetsReceived } = reports.find(({ type }) => type === 'transport');
  return bytesReceived + 28 * packetsReceived;
}

async function measure(lab, { start, enter }) {
  const server = await start();
  const tokens = await Promise.all(
    Array.from({ length: PLAYERS }, (_, at) => server.tokenFor('voice', `p${at}`)),
  );
  const prepare = async (page) => {
    await page.evaluate(`__name = (each) => each; window.enter = ({ ${enter} }).enter`);
    await page.evaluate(confineCandidates, ADDRESS);
    await page.mouse.click(1, 1);
    return page;
  };
  // The other listeners play nothing, in a browser that gets only the time that is left.
  const crowd = await launch('chromium');
  const crowdPage = await crowd.newPage();
  await crowdPage.goto(`${lab.site.url}/e2e/page/room.html`);
  const page = await prepare(await lab.page(undefined, 'room.html'));
  await page.evaluate(
    `(async ([url, tokens]) => {
      const { tone, openEars } = await import('/e2e/page/sound.js');
      const listenTo = await openEars();
      const onsets = (window.onsets = { mouth: [], ear: [] });
      const noteOnsets = (list, last = 0) => ({ at }) => (at - last > 150 && list.push(at), (last = at));
      window.mouths = tokens.slice(1).map((_, at) => tone(500 + 300 * at));
      for (const [at, { track }] of mouths.entries()) await enter(url, tokens[at], track);
      listenTo(mouths[0].track, noteOnsets(onsets.mouth));
      await enter(url, tokens.at(-1), undefined, (id, track) => listenTo(track, id === 'p0' ? noteOnsets(onsets.ear) : () => {}));
    })(${JSON.stringify([server.url, tokens.slice(0, SPEAKERS + 1)])})`,
  );
  await prepare(crowdPage);
  for (const token of tokens.slice(SPEAKERS + 1))
    await crowdPage.evaluate(([url, token]) => enter(url, token), [server.url, token]);
  const { processInfo } = await (
    await crowd.newBrowserCDPSession()
  ).send('SystemInfo.getProcessInfo');
  for (const { id } of processInfo)
    execFileSync('chrt', ['--all-tasks', '--idle', '--pid', '0', `${id}`]);
  // One says 700 ms in each second, and is timed. The others never pause.
  await page.evaluate(() => {
    for (const each of mouths.slice(1)) each.say(0.2);
    setInterval(() => mouths[0].say(0.2, 700), 1000);
  });
  await sleep(8000);

  const before = [cpuMsOf(server.pid), await page.evaluate(bytesOfLastCall), Date.now()];
  await sleep(1000 * SECONDS);
  const [cpuMs, bytes] = [
    cpuMsOf(server.pid) - before[0],
    (await page.evaluate(bytesOfLastCall)) - before[1],
  ];
  const { mouth, ear } = await page.evaluate(() => onsets);
  const delays = ear
    .filter((at) => at > before[2])
    .map((at) => at - mouth.findLast((said) => said <= at));
  await Promise.all([crowd.close(), lab.tidy()]);
  await server.stop();
  return {
    serverMsASecond: cpuMs / SECONDS,
    kbitsEach: (8 * bytes) / SECONDS / 1000,
    medianMs: quantile(delays, 0.5),
    p90Ms: quantile(delays, 0.9),
    words: delays.length,
  };
}

/** 50 players with 4 speaking, on our game server and on LiveKit's, in turn. Each figure is the median of the rounds. */
export async function voice(lab) {
  const runs = { ours: [], LiveKit: [] };
  for (let count = 0; count < ROUNDS; count++)
    for (const name in runs) {
      runs[name].push(await measure(lab, SYSTEMS[name]));
      console.log(name, JSON.stringify(runs[name].at(-1)));
    }
  return Object.entries(runs).map(([system, all]) => ({
    system,
    ...Object.fromEntries(
      Object.keys(all[0]).map((name) => [
        name,
        round(
          quantile(
            all.map((each) => each[name]),
            0.5,
          ),
        ),
      ]),
    ),
  }));
}
