import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const COMMENTS = /\/\*[^]*?\*\/|^\s*\/\/.*/gm;

function textOf(folder: string, isWanted: (path: string) => boolean): string {
  return readdirSync(ROOT + folder, { recursive: true, encoding: 'utf8' })
    .filter(
      (path) => /\.(ts|api\.md)$/.test(path) && !/\.test|testing/.test(path) && isWanted(path),
    )
    .map((path) => readFileSync(`${ROOT}${folder}/${path}`, 'utf8').replace(COMMENTS, ''))
    .join('\n');
}

const wordsIn = (text: string): string[] => text.match(/[a-z_]\w*/gi) ?? [];

/** The worker's files whose types cross to the page, or describe the browser's own objects. */
const AT_THE_EDGE = /^(events|link-stats|socket-path|tap|index|.*\.d)\.ts$/;

/**
 * Matches the properties that the worker's minifier may rename: those of its own code that no shared
 * code, no public type, no built-in and no string has.
 */
export function privateNames(): RegExp {
  const folders = ['worker', 'src/replication', 'src/embedding'];
  const own = folders.map((folder) => textOf(folder, () => true)).join('\n');
  const shared = ['api', 'src/codec', 'src/common', 'src/protocol', 'node_modules/comlink/src'];
  const elsewhere = [
    ...folders.map((folder) => textOf(folder, (path) => AT_THE_EDGE.test(path))),
    ...shared.map((folder) => textOf(folder, () => true)),
    textOf('node_modules/typescript/lib', (path) => path.startsWith('lib.')),
    ...(own.match(/'\w+'/g) ?? []),
  ];
  const taken = new Set(elsewhere.flatMap(wordsIn));
  return new RegExp(
    `^(${[...new Set(wordsIn(own))].filter((name) => !taken.has(name)).join('|')})$`,
  );
}
