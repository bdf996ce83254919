import { brotliCompressSync, gzipSync } from 'node:zlib';
import { build } from 'vite';

/**
 * What a module adds to a browser app, minified and compressed. With `skipsOnDemand`, a file that is
 * loaded by `import()` is not counted.
 */
export async function bundleSize(source, { skipsOnDemand = false, root = undefined } = {}) {
  const { output } = await build({
    root,
    configFile: false,
    logLevel: 'warn',
    plugins: [
      {
        name: 'app',
        resolveId: (id) => (id === 'app' ? id : null),
        load: (id) => (id === 'app' ? source : null),
      },
    ],
    build: {
      write: false,
      target: 'es2022',
      rolldownOptions: { input: 'app', preserveEntrySignatures: 'strict' },
    },
  });
  const files = output.filter((file) => !(skipsOnDemand && file.isDynamicEntry));
  const sizeWith = (compress) => files.reduce((sum, { code }) => sum + compress(code).length, 0);
  return {
    gzip: sizeWith((code) => gzipSync(code, { level: 9 })),
    brotli: sizeWith(brotliCompressSync),
  };
}
