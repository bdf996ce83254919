// One link of ours beside data channels, each on its own connection through its own relay.

import { sleep } from '../support/lab.js';
import { quantile, round, withRatio } from '../support/measures.js';

const OURS = 'gamestate-rtp';
/** With WITH_RELEASE=1 the last release runs beside today's code, to show that nothing has got worse. */
const RELEASE = process.env.WITH_RELEASE ? ['last release'] : [];

async function openPairs(lab, kinds, conditions = {}, seed = 1) {
  const page = await lab.page();
  const relays = [];
  for (const kind of kinds) {
    relays.push(await lab.relay({}, seed));
    await lab.pair(page, kind, relays.at(-1));
  }
  for (const relay of relays) relay.set(conditions);
  return { page, relays };
}

/** The pairs take turns, so that none waits for another. Returns each one's latencies. */
function sendInTurns(page, bytes, hertz, ms) {
  return page.evaluate(
    async ([bytes, hertz, ms]) => {
      const all = Object.values(pairs);
      for (const pair of all) pair.latencies = [];
      await bench.every(hertz * all.length, (count) => all[count % all.length].send(bytes), ms);
      return all.map(({ latencies }) => latencies);
    },
    [bytes, hertz, ms],
  );
}

/** From publishing 100 bytes to the event, at 30 Hz on a clean link. */
export async function latency(lab) {
  const kinds = [OURS, 'unordered', 'bare carrier', ...RELEASE];
  const { page } = await openPairs(lab, kinds);
  await sendInTurns(page, 100, 30, 10_000);
  const rows = (await sendInTurns(page, 100, 30, 20_000)).map((latencies, index) => ({
    name: kinds[index],
    medianMs: round(quantile(latencies, 0.5), 2),
    p99Ms: round(quantile(latencies, 0.99), 2),
  }));
  return withRatio(rows, 'medianMs');
}

/** The slowest update in each of five links' first 30 s, at 1,000 bytes and 45 Hz. */
export async function stalls(lab) {
  // Ours is connected last, so that its updates start as it does.
  const kinds = ['unordered', ...RELEASE, OURS];
  const worst = kinds.map(() => []);
  for (let link = 0; link < 5; link++) {
    const { page } = await openPairs(lab, kinds);
    const latencies = await sendInTurns(page, 1000, 45, 30_000);
    latencies.forEach((each, index) => worst[index].push(round(Math.max(...each))));
    await lab.tidy();
  }
  const rows = kinds.map((name, index) => ({
    name,
    slowestMs: worst[index].join(', '),
    medianMs: quantile(worst[index], 0.5),
  }));
  return withRatio(rows.reverse(), 'medianMs');
}

/** For each kind, a minute of the age of its newest state. */
async function sampleAges(lab, kinds, seed) {
  const { page } = await openPairs(lab, kinds, { delayMs: 50, loss: 0.1 }, seed);
  const sending = sendInTurns(page, 900, 45, 63_000);
  await sleep(3000);
  const ages = await page.evaluate(async () => {
    const all = Object.values(pairs);
    const ages = all.map(() => []);
    const note = () => all.forEach(({ newest }, at) => ages[at].push(performance.now() - newest));
    await bench.every(60, note, 59_000);
    return ages;
  });
  await sending;
  await lab.tidy();
  return ages;
}

/**
 * The age of the newest state at 60 Hz: 900 bytes at 45 Hz, a 100 ms round trip and 10% loss.
 * A channel's tail depends on which packets are lost, so each figure is the median of five links.
 */
export async function age(lab) {
  const kinds = [OURS, 'unordered', 'reliable', ...RELEASE];
  const links = [];
  for (let seed = 1; seed <= 5; seed++) links.push(await sampleAges(lab, kinds, seed));
  const rows = kinds.map((name, index) => {
    const each = (share) => links.map((ages) => round(quantile(ages[index], share)));
    const at = (share) => quantile(each(share), 0.5);
    return {
      name,
      medianMs: at(0.5),
      p90Ms: at(0.9),
      p99Ms: at(0.99),
      eachP99: each(0.99).join(', '),
    };
  });
  return withRatio(rows, 'p99Ms');
}

/**
 * From `send` to the event: 20 messages of 32 bytes a second, a 100 ms round trip and 10% loss. Each
 * figure is the median of five links of 30 s.
 */
export async function messages(lab) {
  const kinds = ['messages', 'reliable'];
  const links = [];
  for (let seed = 1; seed <= 5; seed++) {
    const { page, relays } = await openPairs(lab, kinds, { delayMs: 50, loss: 0.1 }, seed);
    const before = relays.map(({ there }) => there.bytes);
    const sent = await page.evaluate(async () => {
      const all = Object.values(pairs);
      let count = 0;
      await bench.every(20, () => (count++, all.forEach((pair) => pair.send(32))), 30_000);
      return count;
    });
    const kilobits = relays.map(({ there }, index) => (8 * (there.bytes - before[index])) / 30_000);
    await page.waitForFunction(
      (sent) => Object.values(pairs).every(({ latencies }) => latencies.length === sent),
      sent,
    );
    const latencies = await page.evaluate(() => Object.values(pairs).map((pair) => pair.latencies));
    links.push({ latencies, kilobits });
    await lab.tidy();
  }
  const rows = kinds.map((name, index) => {
    const each = (share) => links.map(({ latencies }) => round(quantile(latencies[index], share)));
    return {
      name,
      medianMs: quantile(each(0.5), 0.5),
      p99Ms: quantile(each(0.99), 0.5),
      eachP99: each(0.99).join(', '),
      kilobits: round(
        quantile(
          links.map(({ kilobits }) => kilobits[index]),
          0.5,
        ),
      ),
    };
  });
  return withRatio(rows, 'p99Ms');
}

/** All that crosses the wire, IP headers included: idle, and for a head and two hands at 30 Hz. */
export async function bytes(lab) {
  const { page, relays } = await openPairs(lab, [OURS, 'unordered', ...RELEASE]);
  const kilobits = async (ms) => {
    const read = () => relays.map(({ there, back }) => [there.bytes, back.bytes]);
    const before = read();
    await sleep(ms);
    return read().map((ways, index) =>
      ways.map((now, way) => (8 * (now - before[index][way])) / ms),
    );
  };
  // ICE checks a new connection more often.
  await sleep(12_000);
  const idle = await kilobits(20_000);
  await page.evaluate(() => {
    const velocity = { x: 0, y: 0, z: 0 };
    const complete = (pose) => ({ ...pose, time: 0, velocity, rotationIn1s: pose.rotation });
    void bench.every(30, (step) => {
      for (const { game } of Object.values(pairs)) game?.publish(bench.avatarAt(step));
      pairs.unordered.channel.send(codec.encode(bench.avatarAt(step).map(complete)));
    });
  });
  await sleep(3000);
  const busy = await kilobits(15_000);
  const rows = [OURS, 'our codec, unordered', ...RELEASE].map((name, index) => ({
    name,
    idleEachWayKbit: round(Math.max(...idle[index]), 2),
    avatarBothWaysKbit: round(busy[index][0] + busy[index][1]),
  }));
  return withRatio(rows, 'avatarBothWaysKbit');
}

/** The age of a head behind 300 kbit/s with an endless queue, beside 1.6 Mbit/s of other objects. */
export async function bottleneck(lab) {
  const { page } = await openPairs(lab, [OURS], { bitrate: 300_000, delayMs: 20 });
  const ages = await page.evaluate(async () => {
    const pair = pairs['gamestate-rtp'];
    const ages = [];
    bench.moveObjects(pair.game, 1000);
    void bench.every(30, () => pair.send(35, { priority: 10 }));
    await bench.every(60, () => ages.push(performance.now() - pair.newest), 30_000);
    return ages.filter(Number.isFinite);
  });
  const at = (share) => round(quantile(ages, share));
  return [{ medianMs: at(0.5), p99Ms: at(0.99), oldestMs: at(1) }];
}
