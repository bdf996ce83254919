// Draws docs/benchmarks.svg from the rows that the last `npm run bench` kept.

import { readFileSync, writeFileSync } from 'node:fs';

const rowsOf = (suite) =>
  JSON.parse(readFileSync(`.cache/bench/${suite}.json`, 'utf8')).filter(
    ({ name }) => name !== 'last release' && name !== 'sampleInto',
  );
const heads = rowsOf('codec').filter(({ type }) => type === 'Head1');
const cubes = rowsOf('deltas').find(({ name }) => name === 'cubes');
const cubeRows = [
  { name: 'gamestate-rtp', kbit: Math.round(cubes.kbit) },
  { name: '@colyseus/schema', kbit: cubes.quantizedKbit },
];

const PANELS = [
  ['Age of state at 10% loss, 99th percentile (ms)', rowsOf('age'), 'p99Ms'],
  ['Publish to event on a clean link, median (ms)', rowsOf('latency'), 'medianMs'],
  ['901 cubes at 60 Hz, to 2 mm (kbit/s)', cubeRows, 'kbit'],
  ['Main thread for 1,000 objects (ms/s)', rowsOf('mainThread'), 'mainThreadMs'],
  ['Encoding a head (ns)', heads, 'encodeNs'],
  ['Decoding a head (ns)', heads, 'decodeNs'],
];
const LABELS = {
  unordered: 'Unordered data channel',
  reliable: 'Reliable data channel',
  'bare carrier': 'Bare carrier, without the SDK',
};
const [COLUMN, LABEL, BAR, LINE, ROW] = [440, 190, 180, 22, 125];

function panel([title, rows, figure], index) {
  const most = Math.max(...rows.map((row) => row[figure]));
  const bars = rows.map(({ name, [figure]: value }, line) => {
    const [y, width] = [LINE * (line + 1), Math.round((BAR * value) / most)];
    return (
      `<text y="${y}">${LABELS[name] ?? name}</text>` +
      `<rect x="${LABEL}" y="${y - 12}" width="${width}" height="15" fill="${line ? '#a8b0bd' : '#0d9467'}"/>` +
      `<text x="${LABEL + width + 6}" y="${y}">${value.toLocaleString('en')}</text>`
    );
  });
  const place = `${20 + COLUMN * (index % 2)} ${30 + ROW * Math.floor(index / 2)}`;
  return `<g transform="translate(${place})"><text font-weight="bold">${title}</text>${bars.join('')}</g>`;
}

const size = `width="${2 * COLUMN + 20}" height="${3 * ROW + 35}"`;
writeFileSync(
  'docs/benchmarks.svg',
  `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1f2530">
<rect ${size} fill="#fff"/>
${PANELS.map(panel).join('\n')}
</svg>
`,
);
