// Checks the manual, and the Markdown beside the code: every `ts` sample compiles, and every relative
// link leads somewhere. The API reference need not have been generated, so links to it name only a file.
// The manual, which is README.md and docs less that reference, must stay under MAX_WORDS.
//
// Each sample is a strict module of its own. What it takes for granted can be declared out of sight,
// in a comment of one or more lines just before it:
//
//   <!-- given: declare const pc: RTCPeerConnection; -->
//
// A sample whose first line is `// rules.ts` can be imported as './rules.js' by the page's others.

import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { typedEntries } from './entries.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const WORK = join(ROOT, '.cache', 'check-docs', String(process.pid));
const MAX_WORDS = 35_000;
const API = join(ROOT, 'docs', 'api');
const GENERATED = /^(\..*|node_modules|dist|api|test-results)$/;
const apiPages = (await typedEntries()).map(({ page }) => join(API, `${page}.md`));

/** For `--dist`: the types as they are shipped. */
const BUILT_TYPES = {
  'gamestate-rtp': ['./dist/index.d.ts'],
  'gamestate-rtp/slim': ['./dist/index.d.ts'],
  'gamestate-rtp/worker': ['./dist/in-worker.d.ts'],
  'gamestate-rtp/*': ['./dist/*.d.ts'],
};

/** A comment, or a fenced block. One pattern, so that neither is found inside the other. */
const ASIDE =
  /<!--(?<comment>[^]*?)-->|^ *(?<fence>`{3,})(?<language>\w*).*\n(?<code>[^]*?)^ *\k<fence>`* *$/gm;
const LINK = /\]\(<?([^\s)>]+)|^ *\[[^\]^]+\]: +(\S+)|\b(?:href|src)="([^"]+)"/gm;

const problems = [];
const report = (file, line, message) =>
  problems.push(`${relative(ROOT, file)}:${line}: ${message}`);
const read = (file) => readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
const lineAt = (text, index) => text.slice(0, index).split('\n').length;
const blank = (text) => text.replace(/[^\n]/g, ' ');

/** Each sample's source keeps the line numbers that it has in the page. */
function samplesOf(page) {
  const text = read(page);
  const asides = [...text.matchAll(ASIDE)];
  const isSample = (aside) => ['ts', 'tsx', 'typescript'].includes(aside?.groups.language);
  const samples = [];
  let preamble;
  asides.forEach((aside, at) => {
    const line = lineAt(text, aside.index);
    const given = aside.groups.comment?.match(/^(\s*)given:([^]*)/);
    if (given) {
      const next = asides[at + 1];
      if (isSample(next) && !text.slice(aside.index + aside[0].length, next.index).trim())
        preamble = '\n'.repeat(line - 1) + given[1] + given[2];
      else report(page, line, 'A "given" comment must come just before a ts block');
    } else if (isSample(aside)) {
      const before = preamble ?? '';
      const gap = '\n'.repeat(line + 1 - before.split('\n').length);
      const name = /^\/\/ ([\w.-]+\.tsx?)\n/.exec(aside.groups.code)?.[1];
      const isNamed = name && !samples.some((sample) => sample.name === name);
      const source = `${before}${gap}${aside.groups.code}export {};\n`;
      samples.push({
        page,
        source,
        name: isNamed ? name : `${line}.${aside.groups.language === 'tsx' ? 'tsx' : 'ts'}`,
      });
      preamble = undefined;
    }
  });
  return samples;
}

function checkSamples(samples) {
  const pageOf = new Map();
  for (const { page, source, name } of samples) {
    const file = join(WORK, relative(ROOT, page), name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, source);
    pageOf.set(file, page);
  }
  const { compilerOptions } = JSON.parse(read(join(ROOT, 'tsconfig.json')));
  const { options, errors } = ts.parseJsonConfigFileContent(
    {
      extends: './tsconfig.json',
      compilerOptions: {
        // Samples for the page and for the worker share one program, so it has the globals of both.
        lib: [...compilerOptions.lib, 'WebWorker'],
        paths: process.argv.includes('--dist')
          ? BUILT_TYPES
          : { ...compilerOptions.paths, 'gamestate-rtp/worker': ['./worker/index.ts'] },
      },
    },
    ts.sys,
    ROOT,
    undefined,
    join(ROOT, 'tsconfig.docs.json'),
  );
  const program = ts.createProgram([...pageOf.keys()], options);
  // The sources have a check of their own, each with its proper globals.
  const found = [...pageOf.keys()]
    .map((file) => program.getSourceFile(file))
    .flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ]);
  for (const { file, start, messageText } of [
    ...errors,
    ...program.getOptionsDiagnostics(),
    ...program.getGlobalDiagnostics(),
    ...found,
  ]) {
    const message = ts.flattenDiagnosticMessageText(messageText, '\n');
    const page = file && pageOf.get(resolve(file.fileName));
    if (page) report(page, lineAt(file.text, start), message);
    else problems.push(message);
  }
}

/** As GitHub makes them from headings, with those written as HTML. */
function anchorsOf(page) {
  const prose = read(page).replace(ASIDE, blank);
  const anchors = new Set([...prose.matchAll(/<a (?:id|name)="([^"]+)"/g)].map(([, id]) => id));
  for (const [, heading] of prose.matchAll(/^#{1,6} +(.+)/gm)) {
    const slug = heading
      .trim()
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let count = 1; anchors.has(anchor); count++) anchor = `${slug}-${count}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** Every Markdown file that we write ourselves. */
function pagesUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return path.endsWith('.md') ? path : [];
    return GENERATED.test(entry.name) ? [] : pagesUnder(path);
  });
}

const SHIPPED = ['README.md', 'LICENSE', ...JSON.parse(read(join(ROOT, 'package.json'))).files];
const isShipped = (file) =>
  SHIPPED.some((path) => !relative(join(ROOT, path), file).startsWith('..'));

/** Returns how many it checked. */
function checkLinks(page) {
  const prose = read(page)
    .replace(ASIDE, blank)
    .replace(/`[^`\n]*`/g, blank);
  let count = 0;
  for (const match of prose.matchAll(LINK)) {
    const link = match[1] ?? match[2] ?? match[3];
    if (/^([a-z][a-z\d+.-]*:|\/\/)/i.test(link)) continue;
    count++;
    const [path, anchor] = link.split('#').map(decodeURIComponent);
    const target = path ? join(path.startsWith('/') ? ROOT : dirname(page), path) : page;
    const line = lineAt(prose, match.index);
    if (dirname(target) === API || resolve(target) === API) {
      if (!apiPages.includes(target)) report(page, line, `No such entry: ${link}`);
      else if (anchor) report(page, line, `An anchor in the API reference may change: ${link}`);
    } else if (!existsSync(target)) report(page, line, `No such file: ${link}`);
    else if (isShipped(page) && !isShipped(target))
      report(page, line, `Not in the package, so name it in code font, with no link: ${link}`);
    else if (anchor && target.endsWith('.md') && !anchorsOf(target).has(anchor))
      report(page, line, `No such heading: ${link}`);
  }
  return count;
}

const pages = pagesUnder(ROOT);

const samples = pages.flatMap(samplesOf);
if (!samples.length) problems.push('No ts blocks were found');
mkdirSync(WORK, { recursive: true });
try {
  checkSamples(samples);
} finally {
  rmSync(WORK, { recursive: true });
}
const links = pages.reduce((sum, page) => sum + checkLinks(page), 0);
// As `wc -w` counts them.
const words = pages.filter(isShipped).flatMap((page) => read(page).match(/\S+/g) ?? []).length;
if (words >= MAX_WORDS)
  problems.push(`The manual has ${words} words, and must have under ${MAX_WORDS}`);

for (const problem of problems) console.error(problem);
console.log(
  `${pages.length} pages, ${samples.length} samples, ${links} links, ${words} words in the manual: ${problems.length} wrong`,
);
if (problems.length) process.exitCode = 1;
