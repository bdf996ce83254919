// Two browsers with no path between them, in network namespaces that lead nowhere else:
//
//   10.78.1.2 ──── 10.78.0.1 ──── 10.78.2.2
//   browser        coturn, rooms   browser
//                  (forwards nothing)

import { test as base, eventually, expect, expectStateFlows, ROOT } from '../support/fixtures.js';
import { hosts, routeInUse } from '../support/namespaces.js';
import { SERVING } from '../support/programs.js';
import { expectQuiet, expectTransports, join, joinBoth } from '../support/rooms.js';

const HUB = '10.78.0.1';
const SECRET = 'known to both servers';

const test = base.extend({
  hosts,
  islands: async ({ hosts }, use) => {
    const hub = await hosts.add();
    hub.run(`ip address add ${HUB} dev lo`);
    const islands = [];
    for (const side of [1, 2]) {
      const island = await hosts.add();
      hosts.wire(hub, island, `10.78.${side}`);
      islands.push({ ...island, browser: await hosts.launchChromium(island) });
    }
    await hosts.startCoturn(hub, { SECRET, PUBLIC_IP: HUB, PRIVATE_IP: HUB });
    const site = await hosts.startSite(hub, HUB);

    await use({
      blockUdp: () => islands.forEach(({ run }) => run('ip rule add ipproto udp blackhole')),
      openPair: () =>
        Promise.all(
          islands.map(async ({ browser }) => {
            const page = await browser.newPage();
            await page.goto(site);
            return page;
          }),
        ),
      async serve(flags, secret = SECRET) {
        const program = [process.execPath, `${ROOT}/dist/cli.js`, 'serve'];
        const command = [...program, '--host', HUB, '--port', '0', ...flags];
        const env = { ...process.env, GAMESTATE_RTP_TURN_SECRET: secret };
        return (await hub.start(command, SERVING, { env })).match[1];
      },
    });
  },
});

const TURN = ['--turn', `turn:${HUB}:3478`, '--turn', `turn:${HUB}:3478?transport=tcp`];

test('players with no direct path meet through coturn, over UDP and then with UDP blocked', async ({
  islands,
}) => {
  const room = await islands.serve(TURN);
  const expectRelayed = async (pages, protocol) => {
    const routes = () => Promise.all(pages.map((page) => page.evaluate(routeInUse)));
    await expect.poll(routes).toContain(protocol);
    await expectTransports(pages, 'rtp');
  };
  const first = await islands.openPair();
  await joinBoth(...first, room);
  await expectStateFlows(...first);
  await expectRelayed(first, 'udp');

  islands.blockUdp();
  const second = await islands.openPair();
  await joinBoth(...second, `${room}-2`);
  await expectStateFlows(...second);
  await expectRelayed(second, 'tcp');
  await expectQuiet(second);

  // The pair that was playing when UDP was cut off moves over too.
  await expectRelayed(first, 'tcp');
  await expectStateFlows(...first, 2);
});

test('without any relay, the error says what is missing', async ({ islands }) => {
  const serve = (flags, secret) => islands.serve(['--no-relay', ...flags], secret);
  const cases = [
    [await serve([]), /no STUN or TURN server is set/],
    [await serve(TURN, 'another secret'), /TURN server refused our credentials/],
    [await serve(['--turn', `turn:${HUB}:3999`]), /TURN server gave us no relay/],
  ];
  for (const each of cases) {
    each.push(await islands.openPair());
    await Promise.all(each[2].map((page) => join(page, each[0])));
  }
  for (const [, cause, pages] of cases)
    for (const page of pages)
      await eventually(page, () => roomErrors()).toEqual([expect.stringMatching(cause)]);
});
