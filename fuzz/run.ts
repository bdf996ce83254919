// tsx fuzz/run.ts [seconds] [seed] [target]
// The seconds are shared among the targets. Each starts from the seed, so one can be rerun alone.
// A failure prints its input as hex. To fuzz another parser, add a file to `targets`: its default
// export has `seeds`, and a `run(bytes)` that throws when an invariant is broken.

import { createRandom } from './mutate.js';
import { fuzz, loadTarget, targetNames } from './target.js';

const [secondsText = '60', seedText = String(Date.now() % 2 ** 31), only] = process.argv.slice(2);
const seconds = Number(secondsText);
const seed = Number(seedText);
const names = targetNames().filter((name) => only === undefined || name === only);

if (!(seconds > 0) || !Number.isInteger(seed) || !names.length) {
  console.error(`Usage: tsx fuzz/run.ts [seconds] [seed] [${targetNames().join(' | ')}]`);
  process.exit(2);
}

console.log(`Seed ${seed}, ${seconds} s`);
for (const name of names) {
  const target = await loadTarget(name);
  const deadline = performance.now() + (1000 * seconds) / names.length;
  try {
    const runs = fuzz(target, createRandom(seed), () => performance.now() < deadline);
    console.log(`${name}: ${runs} runs`);
  } catch (error) {
    console.error(`${name}: failed\n`, error);
    process.exitCode = 1;
  }
}
