import { resolve } from 'node:path';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

/**
 * Writes a file of types in `dist` for each of `input`, which maps names to declaration files. What
 * several have in common is declared once, in `chunks`: TypeScript takes two copies of a generic
 * class for unrelated types, and a game from one entry would then not fit another. `valuesOf`
 * gives the names that an entry exports at run time.
 */
export async function bundleTypes(input, valuesOf) {
  const renderChunk = (code, { isEntry, name }) =>
    finish(isEntry ? markTypes(code, valuesOf(name)) : code);
  const bundle = await rollup({
    input,
    // That hook imports shared types by way of the main entry, which would make Node's entries need the DOM's.
    plugins: [
      { ...dts(), generateBundle: undefined },
      { name: 'finish', renderChunk },
    ],
    external: (id) => !id.startsWith('.') && resolve(id) !== id,
    onwarn: (warning) => {
      throw new Error(warning.message);
    },
  });
  await bundle.write({
    dir: 'dist',
    entryFileNames: '[name].d.ts',
    chunkFileNames: 'chunks/types-[hash].d.ts',
    minifyInternalExports: false,
    hoistTransitiveImports: false,
  });
  await bundle.close();
}

/** The plug-in exports a class as a value, even if its entry exports only its type. */
function markTypes(code, values) {
  const mark = (item) => (values.includes(item.split(' ').at(-1)) ? item : `type ${item}`);
  return code.replace(
    /^export \{ (.+) \}/gm,
    (_, list) => `export { ${list.split(', ').map(mark).join(', ')} }`,
  );
}

function finish(code) {
  // This marker makes a class differ from its own public members, which is the type that Vue gives it.
  const text = code.replace(/^ *#private;\r?\n/gm, '');
  // TypeScript no longer loads `@types/node` just because it is installed.
  return /from 'node:/.test(text) ? `/// <reference types="node" />\n${text}` : text;
}
