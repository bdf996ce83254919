// Prints how smoothly motion is drawn, beside geckos. Time is simulated, so every run gives the same figures,
// except for the cost of sampling. A recorded trace is added if its path is given.

import { samplingCost } from './motion-cost.js';
import { bullets, mixedRates, readTrace } from './motion-scenes.js';
import { PATHS, trial, type Score } from './motion-trial.js';

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
const LOSSES = [0, 0.05, 0.1, 0.2];

type Runs = Record<string, Score>[];

function cell(runs: Runs, method: string): string {
  const mean = (key: keyof Score): number =>
    runs.reduce((sum, run) => sum + run[method]![key], 0) / runs.length;
  const stutter = `${(100 * mean('stutter')).toFixed(2)}%`;
  return method === 'predicted'
    ? `${stutter}, ${(100 * mean('errorNow')).toFixed(1)} cm`
    : `${stutter}, ${(100 * mean('error')).toFixed(1)} cm, ${mean('delayMs').toFixed(0)} ms`;
}

const row = (cells: string[]): string => `| ${cells.join(' | ')} |`;
const table = (...methods: string[]): string[] =>
  [['Path', 'Loss', ...methods], Array(methods.length + 2).fill('---')].map(row);

// First, so that neither version has been compiled for other objects.
const cost = await samplingCost();

const DELAYED = ['delayed', 'geckos, default', 'geckos, 250 ms'];
const delayed = table(...DELAYED);
const predicted = table('predicted, no rates', 'predicted, with rates');
const [tracePath] = process.argv.slice(2);
const paths = Object.entries(PATHS).map(([name, path]) => ({ name, path, hertz: 20 }));
if (tracePath) paths.push({ name: 'recorded hand', path: readTrace(tracePath), hertz: 15 });
else console.log('No recorded trace. To add one: npm run bench:motion -- <file>\n');
for (const { name, path, hertz } of paths) {
  for (const loss of LOSSES) {
    const [plain, rated] = [false, true].map((rates) =>
      SEEDS.map((seed) => trial(path, { loss, seed, rates, hertz })),
    ) as [Runs, Runs];
    const label = [name, `${100 * loss}%`];
    delayed.push(row([...label, ...DELAYED.map((method) => cell(plain, method))]));
    predicted.push(row([...label, cell(plain, 'predicted'), cell(rated, 'predicted')]));
  }
}
console.log(`Stutter, error, delay\n\n${delayed.join('\n')}\n`);
console.log(`Stutter, error from the present position\n\n${predicted.join('\n')}`);

for (const loss of [0, 0.1]) {
  console.log(`\nAt ${100 * loss}% loss`);
  console.table([...bullets({ loss, isPooled: false }), ...bullets({ loss, isPooled: true })]);
  console.table(mixedRates({ loss }));
}
console.log('\nNanoseconds to sample an object, of 1,000');
console.table(cost);
