import { readFileSync } from 'node:fs';
import { ADDRESS } from '../../e2e/support/browsers.js';
import { confineCandidates } from '../../e2e/support/confine.js';
import { SERVING, startProgram } from '../../e2e/support/programs.js';
import { Visitor } from '../../src/server/testing/visitor.js';
import { sleep } from '../support/lab.js';
import { quantile, round } from '../support/measures.js';

const serve = () =>
  startProgram([process.execPath, 'dist/cli.js', 'serve', '--port', '0'], SERVING);

/** From the call of `joinRoom` in a fresh page to the first state of a player who is there. */
export async function firstState(lab) {
  const server = await serve();
  const open = async () => {
    const page = await lab.page(undefined, 'room.html');
    await page.evaluate(confineCandidates, ADDRESS);
    return page;
  };
  const [, url] = server.match;
  await (await open()).evaluate(async (url) => (await joinRoom(url)).game.publish(head(1, 1)), url);
  const times = [];
  for (let count = 0; count < 20; count++) {
    const page = await open();
    await sleep(500);
    const time = await page.evaluate(async (url) => {
      const start = performance.now();
      const { game, leave } = await joinRoom(url);
      const joined = performance.now() - start;
      await game.waitFor('Head1');
      const state = performance.now() - start;
      await leave();
      return { joined, state };
    }, url);
    times.push(time);
    await page.context().close();
  }
  await server.stop();
  return ['joined', 'state'].map((until) => {
    const values = times.map((time) => time[until]);
    return { until, medianMs: round(quantile(values, 0.5)), worstMs: round(Math.max(...values)) };
  });
}

/** 5,000 sockets join 1,000 rooms, 200 at a time, and each then signals the others there. Reads Linux's /proc. */
export async function signalling() {
  const server = await serve();
  const usage = () => {
    const ticks = readFileSync(`/proc/${server.pid}/stat`, 'utf8').split(' ').slice(13, 15);
    const [, kilobytes] = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'));
    return {
      at: performance.now(),
      cpuMs: 10 * (+ticks[0] + +ticks[1]),
      megabytes: kilobytes / 1000,
    };
  };
  const rows = [{ step: 'empty', megabytes: round(usage().megabytes) }];
  const measure = async (step, work) => {
    const before = usage();
    const count = await work();
    const { at, cpuMs, megabytes } = usage();
    const perSecond = round((1000 * count) / (at - before.at));
    const cpuMicrosEach = round((1000 * (cpuMs - before.cpuMs)) / count);
    rows.push({ step, count, perSecond, cpuMicrosEach, megabytes: round(megabytes) });
  };
  const inLanes = async (count, action) => {
    let next = 0;
    const lane = async () => {
      while (next < count) await action(next++);
    };
    await Promise.all(Array.from({ length: 200 }, lane));
  };

  const visitors = [];
  await measure('joins', async () => {
    await inLanes(5000, async (index) => {
      const visitor = await Visitor.join(`${server.match[1]}-${index % 1000}`, {
        data: { name: `Player ${index}` },
      });
      if (!visitor.id) throw new Error(JSON.stringify(visitor.answer));
      visitors.push(visitor);
    });
    return visitors.length;
  });
  await measure('signals of 3 kB', async () => {
    let count = 0;
    await inLanes(5000, async (index) => {
      for (const { id } of visitors[index].answer.others)
        visitors[index].send({ type: 'signal', to: id, signal: 'x'.repeat(3000) });
      const early = await visitors[index].drain();
      count += early.filter(({ type }) => type === 'signal').length;
    });
    await inLanes(5000, async (index) => {
      const rest = await visitors[index].drain();
      count += rest.filter(({ type }) => type === 'signal').length;
    });
    return count;
  });
  await server.stop();
  return rows;
}
