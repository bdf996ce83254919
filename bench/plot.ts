// Draws docs/benchmarks.svg from the tables of docs/benchmarks.md, so that the two agree.

import { readFileSync, writeFileSync } from 'node:fs';

const lines = readFileSync('docs/benchmarks.md', 'utf8').split('\n');

/** From the row that starts with `row`. A cell may hold two figures, as `ours / theirs`. */
function figure(row, column, part = 0) {
  const cell = lines.find((line) => line.startsWith(`| ${row}`))?.split('|')[column + 1];
  const value = parseFloat(cell?.split(' / ')[part]?.replace(',', ''));
  if (Number.isNaN(value)) throw new Error(`No figure in column ${column} of "${row}"`);
  return value;
}

const OURS = 'gamestate-rtp';
const PANELS = {
  'Age of state at 10% loss, 99th percentile (ms)': {
    [OURS]: figure('Age of state on the bad link', 1),
    'Unordered data channel': figure('Age of state on the bad link', 2),
    'Reliable data channel': figure('Age of state on the bad link', 3),
  },
  'Delay on a clean link, median (ms)': {
    [OURS]: figure('Delay on a clean link', 1),
    'Unordered data channel': figure('Delay on a clean link', 2),
  },
  '901 cubes at 60 Hz, to 2 mm (kbit/s)': {
    [OURS]: figure('901 cubes', 1),
    '@colyseus/schema': figure('901 cubes', 3),
  },
  'Main thread for 1,000 objects, best run (ms/s)': {
    [OURS]: figure('`sampleAll`', 1),
    '@colyseus/schema': figure('@colyseus/schema', 1),
    'Float32Array by hand': figure('A `Float32Array`', 1),
    'snapshot-interpolation': figure('@geckos.io', 1),
  },
  "Age of a server's state, 50 players, 99th percentile (ms)": {
    [OURS]: figure('Age of state on arrival', 2),
    Colyseus: figure('Age of state on arrival', 2, 1),
  },
  "That server's CPU for each player (ms/s)": {
    [OURS]: figure('Server CPU a player', 2),
    Colyseus: figure('Server CPU a player', 2, 1),
  },
};
const [COLUMN, LABEL, BAR, LINE, ROW] = [440, 190, 180, 22, 125];

function panel([title, values], index) {
  const most = Math.max(...Object.values(values));
  const bars = Object.entries(values).map(([name, value], line) => {
    const [y, width] = [LINE * (line + 1), Math.round((BAR * value) / most)];
    return (
      `<text y="${y}">${name}</text>` +
      `<rect x="${LABEL}" y="${y - 12}" width="${width}" height="15" fill="${line ? '#a8b0bd' : '#0d9467'}"/>` +
      `<text x="${LABEL + width + 6}" y="${y}">${value.toLocaleString('en')}</text>`
    );
  });
  const place = `${20 + COLUMN * (index % 2)} ${30 + ROW * Math.floor(index / 2)}`;
  return `<g transform="translate(${place})"><text font-weight="bold">${title}</text>${bars.join('')}</g>`;
}

const size = `width="${2 * COLUMN + 20}" height="${3 * ROW - 30}"`;
writeFileSync(
  'docs/benchmarks.svg',
  `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1f2530">
<rect ${size} fill="#fff"/>
${Object.entries(PANELS).map(panel).join('\n')}
</svg>
`,
);
