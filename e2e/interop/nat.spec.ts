// A player at home and a game server in a cloud, each behind real NAT:
//
//   player ──── router ──────── internet ──┬── 203.0.113.10 is 10.0.1.2: nginx and the game
//   192.168.1.2   198.51.100.2             └── 203.0.113.20 is 10.0.2.2: coturn
//
// The cloud lets in only the ports that the manual says to open, and answers to what went out.

import { test as base, eventually, expect, ROOT } from '../support/fixtures.js';
import { hosts, routeInUse } from '../support/namespaces.js';
import { expectQuiet, expectTransports, join } from '../support/rooms.js';

const GAME = { public: '203.0.113.10', subnet: '10.0.1' };
const TURN = { public: '203.0.113.20', subnet: '10.0.2' };
const UDP_PORT = 40_001;
const SECRET = 'known to both servers';

const test = base.extend({
  hosts,
  world: async ({ hosts }, use) => {
    const internet = await hosts.add({ forwards: true });
    const router = await hosts.add({ forwards: true });
    const [player, gameHost, turnHost] = [await hosts.add(), await hosts.add(), await hosts.add()];
    hosts.wire(internet, router, '198.51.100');
    hosts.wire(router, player, '192.168.1');
    hosts.wire(internet, gameHost, GAME.subnet);
    hosts.wire(internet, turnHost, TURN.subnet);
    const both = (rule) => [GAME, TURN].map(rule).join('; ');
    internet.run(`nft 'table ip cloud {
      chain in { type nat hook prerouting priority -100; ${both((each) => `ip daddr ${each.public} dnat to ${each.subnet}.2`)}; }
      chain out { type nat hook postrouting priority 100; ${both((each) => `ip saddr ${each.subnet}.2 snat to ${each.public}`)}; }
      chain firewall { type filter hook forward priority 0; policy drop;
        ct state established accept; ip daddr 198.51.100.2 accept; ct status dnat jump open; }
      chain open { meta l4proto tcp accept; udp dport { 3478, ${UDP_PORT} } accept;
        ip daddr ${TURN.subnet}.2 udp dport 49152-65535 accept; }
    }'`);
    const translate = (ports) =>
      router.run(`nft 'table ip home; flush table ip home; table ip home {
        chain out { type nat hook postrouting priority 100;
          oifname out meta l4proto udp masquerade to :${ports}; oifname out masquerade; }
      }'`);
    translate('20000-20999');
    const site = (await hosts.startSite(gameHost, `${GAME.subnet}.2`)).replace(
      `${GAME.subnet}.2`,
      GAME.public,
    );
    await hosts.startNginx(gameHost, (config) => config.replace(/.*:8082.*/, ''));
    const browser = await hosts.launchChromium(player);

    await use({
      /** Drops what a rule of nftables matches, or with none, nothing. */
      block: (match) =>
        router.run(`nft 'table ip block; flush table ip block; table ip block {
          chain passing { type filter hook forward priority 0; ${match ? `${match} drop;` : ''} }; }'`),
      giveNewPort() {
        translate('21000-21999');
        router.run('conntrack -D -p udp');
      },
      changeAddress: () =>
        player.run(`ip address del 192.168.1.2/24 dev out; ip address add 192.168.1.3/24 dev out
          ip route add default via 192.168.1.1`),
      /** As when the player's provider gives it a new address: nothing in the machine itself changes. */
      changePublicAddress() {
        internet.run(`nft 'insert rule ip cloud firewall ip daddr 198.51.100.3 accept'`);
        router.run(`ip address del 198.51.100.2/24 dev out; ip address add 198.51.100.3/24 dev out
          ip route add default via 198.51.100.1`);
      },
      /** Returns the server's option. */
      async startTurn(transports, { isBesideGame = false } = {}) {
        const [host, place] = isBesideGame ? [gameHost, GAME] : [turnHost, TURN];
        const env = { SECRET, PUBLIC_IP: place.public, PRIVATE_IP: `${place.subnet}.2` };
        await hosts.startCoturn(host, env);
        const urls = transports.map((each) => `turn:${place.public}:3478?transport=${each}`);
        return { urls, secret: SECRET };
      },
      async serve(options) {
        const all = { port: 8081, udpPort: UDP_PORT, publicAddress: GAME.public, origins: ['*'] };
        const program = `${ROOT}/e2e/support/counting-game.js`;
        const command = [process.execPath, program, JSON.stringify({ ...all, ...options })];
        const { output } = await gameHost.start(command, /listening/);
        const linesOf = (word) => [...output().matchAll(new RegExp(`^${word} (.+)`, 'gm'))];
        return { lines: (word) => linesOf(word).map(([, rest]) => rest) };
      },
      async play() {
        const page = await browser.newPage({ ignoreHTTPSErrors: true });
        await page.goto(site);
        await join(page, `wss://${GAME.public}/lobby`);
        await eventually(page, () => peerIds()).toEqual(['server']);
        return page;
      },
    });
  },
});

async function expectRtp(page, server, route) {
  await expectTransports([page], 'rtp');
  await eventually(page, routeInUse).toBe(route);
  await expect.poll(() => server.lines('by').at(-1)).toBe('rtp');
  const rtpPackets = async () =>
    (await statsOf(livingConnections().at(-1), 'inbound-rtp'))?.packetsReceived ?? 0;
  await eventually(page, rtpPackets).toBeGreaterThan((await page.evaluate(rtpPackets)) + 10);
  expect([await page.evaluate(() => story()), server.lines('event')]).toEqual([['join'], ['join']]);
  await expectQuiet([page]);
}

test('with TURN offered by UDP and by TCP, each player takes the best path that it has', async ({
  world,
}) => {
  const server = await world.serve({ turn: await world.startTurn(['udp', 'tcp']) });
  const pages = [];
  for (let count = 0; count < 6; count++) {
    pages.push(await world.play());
    await expectTransports([pages.at(-1)], 'rtp');
    expect(await pages.at(-1).evaluate(routeInUse)).toBe('direct');
  }
  for (const page of pages.splice(1)) await page.evaluate(() => room.leave());

  for (const [match, route] of [
    [`udp dport ${UDP_PORT}`, 'udp'],
    ['meta l4proto udp', 'tcp'],
  ]) {
    world.block(match);
    await expectTransports(pages, 'websocket');
    await eventually(pages[0], () => transports()[0], undefined, 30_000).toBe('rtp');
    await eventually(pages[0], routeInUse).toBe(route);
  }
  await expect.poll(() => server.lines('by').at(-1)).toBe('rtp');
  expect(await pages[0].evaluate(() => story())).toEqual(['join']);
});

for (const isBesideGame of [false, true]) {
  test(`with UDP blocked, a player ends on RTP through TURN over TCP, ${isBesideGame ? "on the game's own host" : 'on another host'}`, async ({
    world,
  }) => {
    const server = await world.serve({ turn: await world.startTurn(['tcp'], { isBesideGame }) });
    world.block('meta l4proto udp');
    await expectRtp(await world.play(), server, 'tcp');
  });
}

for (const [what, change] of [
  ['its router gives the flow a new port', 'giveNewPort'],
  ['it changes address', 'changeAddress'],
  ['its router changes address', 'changePublicAddress'],
]) {
  test(`a player plays on when ${what}, and ends on RTP`, async ({ world }) => {
    const server = await world.serve();
    const page = await world.play();
    await expectRtp(page, server, 'direct');
    await page.evaluate(() => watchGaps('Head1'));
    world[change]();
    const echoed = page.evaluate(async () => {
      for (const id of range(20)) await sleep(100, game.send(hit(id)));
    });
    await eventually(page, () => reasons()).toContain('udp-lost');
    await expectRtp(page, server, 'direct');
    await echoed;
    await eventually(page, () => hits()).toEqual([...Array(20).keys()]);
    const gapMs = await page.evaluate(() => longestGapMs());
    if (process.env.FIGURES) console.log(what, gapMs);
    expect(gapMs).toBeLessThan(1500);
  });
}

test('a server that no one reaches by UDP says why, once, and so do its pages', async ({
  world,
}) => {
  const server = await world.serve({ publicAddress: undefined });
  const pages = [await world.play(), await world.play()];
  for (const page of pages)
    await eventually(page, () => transportLog.at(-1).detail).toMatch(
      /by websocket, because nothing answers by UDP at 10\.0\.1\.2 port 40001.*publicAddress/,
    );
  await expect.poll(() => server.lines('gamestate-rtp:')).toHaveLength(1);
  expect(server.lines('gamestate-rtp:')[0]).toMatch(/No such address is public, so set publicA/);
  expect(server.lines('by')).toEqual(['connecting', 'connecting', 'udp-blocked', 'udp-blocked']);
  await expectQuiet(pages);
});
