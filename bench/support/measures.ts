import { readFileSync } from 'node:fs';
import { sleep } from './lab.js';

export function quantile(values, share) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];
}

export const round = (value, digits = 0) => Number(value.toFixed(digits));

/** Adds our figure, the first row's, as a share of each row's. */
export const withRatio = (rows, figure) =>
  rows.map((row) => ({ ...row, oursToThis: round(rows[0][figure] / row[figure], 2) }));

/** The milliseconds of CPU that a page uses in each second: its main thread, and its whole process. */
export async function cpuOf(page, ms) {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable');
  const read = async () => {
    const { metrics } = await session.send('Performance.getMetrics');
    return Object.fromEntries(metrics.map(({ name, value }) => [name, value]));
  };
  const before = await read();
  await sleep(ms);
  const after = await read();
  await session.detach();
  const rate = (name) =>
    (1000 * (after[name] - before[name])) / (after.Timestamp - before.Timestamp);
  return { mainThread: rate('ThreadTime'), process: rate('ProcessTime') };
}

/** Linux counts a process's time in hundredths of a second. */
export function cpuMsOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return 10 * (Number(fields[11]) + Number(fields[12]));
}

/** Kilobytes of JavaScript heap after a collection. */
export function memoryOf(page) {
  return page.evaluate(async () => {
    const { breakdown } = await performance.measureUserAgentSpecificMemory();
    const inScope = (name) =>
      breakdown
        .filter(({ attribution }) => attribution[0]?.scope === name)
        .reduce((sum, { bytes }) => sum + Math.round(bytes / 1000), 0);
    return { page: inScope('Window'), worker: inScope('DedicatedWorkerGlobalScope') };
  });
}
