import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { loadConfigFromFile } from 'vite';

/**
 * The package's entries that have types of their own: `name` is that of their files in `dist`, `page`
 * that of their reference, and `title` what a program imports.
 */
export async function typedEntries() {
  const { name: packageName, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { config } = await loadConfigFromFile({ mode: 'production', command: 'build' });
  // The main entry and the slim one have the same types, which the slim one declares.
  const sources = { ...config.build.lib.entry, index: config.build.lib.entry.slim };
  return Object.entries(exports)
    .filter(([path, { types }]) => types && path !== './slim')
    .map(([path, { types }]) => {
      const name = basename(types, '.d.ts');
      const title = packageName + path.slice(1);
      return { name, page: path.slice(2) || 'index', title, source: sources[name] };
    });
}
