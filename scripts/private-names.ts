import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const COMMENTS = /\/\*[^]*?\*\/|^\s*\/\/.*/gm;

function textOf(folder: string, isWanted: (path: string) => boolean): string {
  return readdirSync(ROOT + folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.ts') && !/\.test|testing/.test(path) && isWanted(path))
    .map((path) => readFileSync(`${ROOT}${folder}/${path}`, 'utf8').replace(COMMENTS, ''))
    .join('\n');
}

const wordsIn = (text: string): string[] => text.match(/[a-z_]\w*/gi) ?? [];

/** The worker's files whose types cross to the page, or describe the browser's own objects. */
const AT_THE_EDGE = [
  /^(events|link-stats|socket-path|tap|index|.*\.d)\.ts$/,
  /^(messages|types|type-definition|error|unread|identity|internal-types|precision)\.ts$/,
];

/**
 * Matches the properties that the worker's minifier may rename: those of its own code that nothing
 * at its edge, no built-in and no string has.
 */
export function privateNames(): RegExp {
  const inSource = ['replication', 'embedding', 'codec', 'common', 'protocol'];
  const folders = ['worker', ...inSource.map((name) => `src/${name}`)];
  const own = folders.map((folder) => textOf(folder, () => true)).join('\n');
  const isAtTheEdge = (path: string): boolean => AT_THE_EDGE.some((names) => names.test(path));
  const elsewhere = [
    ...folders.map((folder) => textOf(folder, isAtTheEdge)),
    textOf('node_modules/comlink/src', () => true),
    textOf('node_modules/typescript/lib', (path) => /^lib\.(es|webworker)/.test(path)),
    ...(own.match(/'\w+'/g) ?? []),
  ];
  const taken = new Set(elsewhere.flatMap(wordsIn));
  return new RegExp(
    `^(${[...new Set(wordsIn(own))].filter((name) => !taken.has(name)).join('|')})$`,
  );
}
