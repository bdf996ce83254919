// Two browsers with no path between them, in network namespaces that lead nowhere else:
//
//   10.78.1.2 ──── 10.78.0.1 ──── 10.78.2.2
//   browser        coturn, rooms   browser
//                  (forwards nothing)

import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { findChromium, onPath } from '../../scripts/programs.js';
import { launch } from '../support/browsers.js';
import { test as base, eventually, expect, expectStateFlows, ROOT } from '../support/fixtures.js';
import { SERVING, startProgram } from '../support/programs.js';
import { expectQuiet, join, joinBoth } from '../support/rooms.js';

const HUB = '10.78.0.1';
const SECRET = 'known to both servers';

const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  islands: async ({}, use, testInfo) => {
    const folder = testInfo.outputPath();
    mkdirSync(folder, { recursive: true });
    const running = [];
    const start = async (...args) => running[running.push(await startProgram(...args)) - 1];
    const makeNamespace = async () => {
      const { pid } = await start(
        ['unshare', '--net', 'sh', '-c', 'echo made; exec sleep 300'],
        /made/,
      );
      const enter = ['nsenter', `--net=/proc/${pid}/ns/net`];
      const run = (script) => execFileSync(enter[0], [enter[1], 'sh', '-ec', script]);
      run('ip link set lo up; echo 0 > /proc/sys/net/ipv4/ip_forward');
      return { pid, enter, run };
    };

    const hub = await makeNamespace();
    hub.run(`ip address add ${HUB} dev lo`);
    const islands = [];
    for (const side of [1, 2]) {
      const island = await makeNamespace();
      hub.run(`ip link add to${side} type veth peer name out netns ${island.pid}
        ip address add 10.78.${side}.1/24 dev to${side}; ip link set to${side} addrgenmode none up`);
      island.run(`ip address add 10.78.${side}.2/24 dev out; ip link set out addrgenmode none up
        ip route add default via 10.78.${side}.1`);
      const script = `#!/bin/sh\nexec ${island.enter.join(' ')} ${findChromium()} "$@"\n`;
      writeFileSync(`${folder}/chromium-${side}`, script, { mode: 0o755 });
      islands.push({
        ...island,
        browser: await launch('chromium', [], `${folder}/chromium-${side}`),
      });
    }

    const coturn = `-n --listening-ip=${HUB} --relay-ip=${HUB} --realm=test --use-auth-secret --no-tls --no-dtls --no-cli --log-file=stdout --pidfile=${folder}/pid --userdb=${folder}/db`;
    await start(
      [
        ...hub.enter,
        'stdbuf',
        '-oL',
        onPath('turnserver'),
        ...coturn.split(' '),
        `--static-auth-secret=${SECRET}`,
      ],
      /Total auth threads|auth thread/,
    );
    const serveSite = `console.log((await (await import('./e2e/support/static-server.ts')).serveFolder('.', {}, '${HUB}')).url)`;
    const node = [...hub.enter, process.execPath];
    const site = await start(
      [...node, '--import', 'tsx', '--input-type=module', '--eval', serveSite],
      /http:\S+/,
      { cwd: ROOT },
    );

    await use({
      blockUdp: () => islands.forEach(({ run }) => run('ip rule add ipproto udp blackhole')),
      openPair: () =>
        Promise.all(
          islands.map(async ({ browser }) => {
            const page = await browser.newPage();
            await page.goto(`${site.match[0]}/e2e/page/room.html`);
            return page;
          }),
        ),
      async serve(flags, secret = SECRET) {
        const command = [
          ...node,
          `${ROOT}/dist/cli.js`,
          'serve',
          '--host',
          HUB,
          '--port',
          '0',
          ...flags,
        ];
        const env = { ...process.env, GAMESTATE_RTP_TURN_SECRET: secret };
        return (await start(command, SERVING, { env })).match[1];
      },
    });
    for (const { browser } of islands) await browser.close();
    for (const program of running) await program.stop('SIGKILL');
  },
});

const TURN = ['--turn', `turn:${HUB}:3478`, '--turn', `turn:${HUB}:3478?transport=tcp`];

/** How the candidates in use reach their TURN server. One that is not relayed has no entry. */
async function relayProtocols() {
  const stats = await livingConnections()[0].getStats();
  const { selectedCandidatePairId } = [...stats.values()].find(({ type }) => type === 'transport');
  return stats.get(stats.get(selectedCandidatePairId).localCandidateId).relayProtocol ?? [];
}

test('players with no direct path meet through coturn, over UDP and then with UDP blocked', async ({
  islands,
}) => {
  const room = await islands.serve(TURN);
  const protocolsOf = async (pages) =>
    (await Promise.all(pages.map((page) => page.evaluate(relayProtocols)))).flat();
  const first = await islands.openPair();
  await joinBoth(...first, room);
  await expectStateFlows(...first);
  await expect.poll(async () => [...new Set(await protocolsOf(first))]).toEqual(['udp']);

  islands.blockUdp();
  const second = await islands.openPair();
  await joinBoth(...second, `${room}-2`);
  await expectStateFlows(...second);
  expect(await protocolsOf(second)).toEqual(['tcp', 'tcp']);
  expect(await second[0].evaluate(() => [...room.players.values()][0].link.transport)).toBe('rtp');
  await expectQuiet(second);

  // The pair that was playing when UDP was cut off moves over too.
  await expectStateFlows(...first, 2);
  expect(await protocolsOf(first)).toEqual(['tcp', 'tcp']);
});

test('without a relay, the error says what is missing @long', async ({ islands }) => {
  const cases = [
    [await islands.serve([]), /no STUN or TURN server is set/],
    [await islands.serve(TURN, 'another secret'), /TURN server refused our credentials/],
    [await islands.serve(['--turn', `turn:${HUB}:3999`]), /TURN server gave us no relay/],
  ];
  for (const each of cases) {
    each.push(await islands.openPair());
    await Promise.all(each[2].map((page) => join(page, each[0])));
  }
  for (const [, cause, pages] of cases)
    for (const page of pages)
      await eventually(page, () => roomErrors()).toEqual([expect.stringMatching(cause)]);
});
