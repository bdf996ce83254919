import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The commit of each release. Today's code must work with all of them. */
export const RELEASES = ['08999d1', '8ec4d96'];

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Where a release is, from the project's root. */
export const folderOf = (commit) => `.cache/releases/${commit}`;

/** Playwright and Vitest run this first. Each release gets today's test page, which loads the `dist` beside it. */
export default function prepareReleases() {
  for (const commit of RELEASES) {
    const folder = join(ROOT, folderOf(commit));
    if (!existsSync(folder)) build(commit, folder);
    cpSync(join(ROOT, 'e2e/page'), join(folder, 'e2e/page'), {
      recursive: true,
      filter: needsCopy,
    });
  }
}

/** A file that is there already is left alone, so that two test runs can start at once. */
function needsCopy(from, to) {
  return (
    !existsSync(to) || statSync(from).isDirectory() || !readFileSync(from).equals(readFileSync(to))
  );
}

function build(commit, folder) {
  const draft = `${folder}.building`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, stdio: 'pipe' });
  try {
    run(ROOT, 'git', 'archive', '--output', join(draft, 'source.tar'), commit);
  } catch (cause) {
    throw new Error(`These tests need commit ${commit}. Run: git fetch --unshallow`, { cause });
  }
  run(draft, 'tar', '-xf', 'source.tar');
  symlinkSync(join(ROOT, 'node_modules'), join(draft, 'node_modules'), 'junction');
  const vite = join(ROOT, 'node_modules/vite/bin/vite.js');
  run(draft, process.execPath, vite, 'build');
  renameSync(draft, folder);
}
