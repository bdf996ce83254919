// Builds `dist`: the JavaScript, and the types of each entry point. Also builds the API reference.
// The public API must match the reports in `api/`; `--update-api` rewrites them.

import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'vite';
import { bundleTypes } from './bundle-types.js';
import { typedEntries } from './entries.js';

const TYPES = '.cache/types';

// It reads only the sources, so it runs on another core meanwhile.
const reference = once(fork('scripts/docs-api.js'), 'exit');

const outputs = [await build()].flat().flatMap(({ output }) => output);
await build({ mode: 'worker' });
copyFileSync('node_modules/comlink/LICENSE', 'dist/LICENSE-comlink');

rmSync(TYPES, { recursive: true, force: true });
for (const project of ['worker', 'tsconfig.build.json']) {
  const emit = [
    '--noEmit',
    'false',
    '--declaration',
    '--emitDeclarationOnly',
    '--noCheck',
    '--rootDir',
    '.',
    '--outDir',
    TYPES,
  ];
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project, ...emit], {
    stdio: 'inherit',
  });
}

const entries = (await typedEntries()).map(({ name, source }) => ({
  name,
  mainEntryPointFilePath: resolve(TYPES, source.replace(/\.ts$/, '.d.ts')),
}));
const files = entries.map(({ mainEntryPointFilePath }) => mainEntryPointFilePath);
const compilerOptions = {
  target: 'ES2022',
  module: 'ESNext',
  moduleResolution: 'Bundler',
  skipLibCheck: true,
  types: ['webxr', 'node'],
};
/** One program serves every entry. */
let compilerState;
for (const { name, mainEntryPointFilePath } of entries) {
  const configObject = {
    projectFolder: resolve('.'),
    mainEntryPointFilePath,
    newlineKind: 'lf',
    compiler: { overrideTsconfig: { compilerOptions, files } },
    apiReport: {
      enabled: true,
      reportFileName: name,
      reportFolder: resolve('api'),
      reportTempFolder: resolve('.cache/api'),
      includeForgottenExports: true,
    },
  };
  const config = ExtractorConfig.prepare({
    configObject,
    packageJsonFullPath: resolve('package.json'),
  });
  compilerState ??= CompilerState.create(config);
  const { succeeded } = Extractor.invoke(config, {
    compilerState,
    localBuild: process.argv.includes('--update-api'),
    messageCallback: (message) => (message.handled = !/error|warning/.test(message.logLevel)),
  });
  if (!succeeded)
    throw new Error(
      `The API of ${name} is not as in api/. If that is meant: npm run build -- --update-api`,
    );
}
await bundleTypes(
  Object.fromEntries(entries.map((each) => [each.name, each.mainEntryPointFilePath])),
  (name) => outputs.find((chunk) => chunk.isEntry && chunk.name === name).exports,
);

// A user must be able to name every type that a signature mentions, from one entry or another.
const reports = readdirSync('api')
  .map((file) => readFileSync(`api/${file}`, 'utf8'))
  .join('\n');
const declared = [
  ...reports.matchAll(/^(export )?(?:abstract )?(?:class|interface|type|const|function) (\w+)/gm),
];
const exported = new Set(declared.flatMap(([, isExported, symbol]) => (isExported ? symbol : [])));
const hidden = new Set(declared.flatMap(([, , symbol]) => (exported.has(symbol) ? [] : symbol)));
if (hidden.size) throw new Error(`No entry exports ${[...hidden].join(', ')}`);

const [exitCode] = await reference;
if (exitCode !== 0) throw new Error('The API reference failed, for the reason above');
