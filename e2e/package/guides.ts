import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ADDRESS } from '../support/browsers.js';
import { ROOT } from '../support/fixtures.js';
import { startProgram } from '../support/programs.js';
import { appWith } from './fixtures.js';

/** The project's own tsconfig would point the package's name at its sources. */
export const TSX = [`${ROOT}/node_modules/.bin/tsx`, '--tsconfig', `${ROOT}/tsconfig.base.json`];

/** Makes an app of the guide's named samples, with the package and `dependencies` installed. */
export async function writeGuide(app, guide, ...dependencies) {
  const root = await appWith(app, guide, ...dependencies);
  const text = await readFile(`${ROOT}/docs/guides/${guide}.md`, 'utf8');
  for (const [, name, code] of text.matchAll(/```tsx?\n\/\/ (\S+\.tsx?)\n([^]+?)```/g))
    await writeFile(join(root, name), code);
  await writeFile(join(root, 'index.html'), '<script type="module" src="main.ts"></script>');
  return root;
}

/** In one step, or else Vite may read the file while it is empty, and then reloads the whole page. */
export async function edit(file, change) {
  await writeFile(`${file}.tmp`, change(await readFile(file, 'utf8')));
  await rename(`${file}.tmp`, file);
}

/** Starts the app's `server.ts` on a free port. */
export async function startGuideServer(root) {
  await edit(join(root, 'server.ts'), (code) =>
    code
      .replace(/^await serveRooms\(/m, 'const server = await serveRooms(')
      .replace(/port: [^,]*8080\)?/, `port: 0, udpHost: '${ADDRESS}'`)
      .concat('console.log(server.url);'),
  );
  return startProgram([...TSX, 'server.ts'], /ws:\S+/, { cwd: root });
}
