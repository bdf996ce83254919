import { exec } from 'node:child_process';
import { cp, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** This code runs as `dist/cli.js`. */
export const PACKAGE_ROOT = dirname(dirname(fileURLToPath(import.meta.url)));

interface Manifest {
  name: string;
  version: string;
  files?: string[];
  scripts?: object;
  dependencies?: object;
  devDependencies?: object;
}

export async function readManifest(folder: string): Promise<Manifest> {
  return JSON.parse(await readFile(join(folder, 'package.json'), 'utf8')) as Manifest;
}

/**
 * Packs the running copy of this package. It packs a copy with no scripts, since `prepare` needs the
 * sources, and npm 10 runs it in spite of `--ignore-scripts`.
 */
export async function packSelf(): Promise<{ name: string; bytes: Uint8Array }> {
  const manifest = await readManifest(PACKAGE_ROOT);
  delete manifest.scripts;
  delete manifest.devDependencies;
  const shipped = ['README.md', 'LICENSE', ...manifest.files!.map((path) => path.split('/')[0])];
  const copy = await mkdtemp(join(tmpdir(), 'gamestate-rtp-'));
  try {
    for (const name of await readdir(PACKAGE_ROOT))
      if (shipped.includes(name))
        await cp(join(PACKAGE_ROOT, name), join(copy, name), { recursive: true });
    await writeFile(join(copy, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
    // Through a shell, because on Windows npm is a script.
    await promisify(exec)('npm pack --pack-destination . --loglevel error', { cwd: copy });
    const name = `${manifest.name}-${manifest.version}.tgz`;
    return { name, bytes: await readFile(join(copy, name)) };
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}
