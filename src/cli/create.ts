import { cp, mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import { packSelf, PACKAGE_ROOT, readManifest } from './pack-self.js';

/** What a folder may hold and still count as empty. */
const HARMLESS = /^(\.git|\.DS_Store|Thumbs\.db|\.idea|\.vscode|gamestate-rtp-.*\.tgz)$/;

/** Writes the template into `folder`, with a tarball of this very package for it to depend on. */
export async function create(folder: string): Promise<void> {
  const target = resolve(folder);
  await checkTarget(target);
  const tarball = await packSelf();
  const title = basename(target);
  const inTarget = (name: string): string => join(target, name);

  await mkdir(inTarget('vendor'), { recursive: true });
  await writeFile(inTarget(`vendor/${tarball.name}`), tarball.bytes);
  await cp(join(PACKAGE_ROOT, 'template'), target, { recursive: true });
  // npm leaves a file of that name out of a package.
  await rename(inTarget('gitignore'), inTarget('.gitignore'));

  const manifest = await readManifest(target);
  manifest.name = packageNameOf(title);
  manifest.dependencies = {
    'gamestate-rtp': `file:vendor/${tarball.name}`,
    ...manifest.dependencies,
  };
  await writeFile(inTarget('package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  const page = await readFile(inTarget('index.html'), 'utf8');
  const html = title.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
  await writeFile(
    inTarget('index.html'),
    page.replaceAll('My game', () => html),
  );

  const path = relative('.', target) && quote(folder);
  const steps = [...(path ? [`cd ${path}`] : []), 'npm install', 'npm run dev'];
  console.log(`Created a game in ${target}. To play it:\n\n  ${steps.join('\n  ')}\n`);
}

async function checkTarget(target: string): Promise<void> {
  const shown = JSON.stringify(target);
  if (/[#?\p{Cc}]/u.test(target))
    throw new Error(`Vite cannot run in ${shown}. Choose a path with no #, ? or control character`);
  const names = await readdir(target).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw error.code === 'ENOTDIR' ? new Error(`A file is in the way of ${shown}`) : error;
  });
  const found = names.find((name) => !HARMLESS.test(name));
  if (found)
    throw new Error(`${shown} is not empty: it has ${JSON.stringify(found)}. Choose a new folder`);
}

/** npm takes only short names in lower-case ASCII. */
function packageNameOf(title: string): string {
  const plain = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const words = plain.slice(0, 100).match(/[a-z\d]+/g);
  return words?.join('-') ?? 'my-game';
}

/** For the user to paste into a shell. */
function quote(folder: string): string {
  const path = folder.startsWith('-') ? `./${folder}` : folder;
  if (/^[\p{L}\p{M}\p{N}_./-]+$/u.test(path)) return path;
  return process.platform === 'win32' ? `"${path}"` : `'${path.replaceAll("'", "'\\''")}'`;
}
