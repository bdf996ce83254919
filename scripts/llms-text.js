// The manual's index for language models, in the format of llmstxt.org.

import { readdirSync, readFileSync } from 'node:fs';

/** By folder. A reader that is short of room may skip the section named Optional. */
const SECTIONS = { 'docs/guides': 'Guides', 'docs/reference': 'Reference' };

/** A page's title, and its first paragraph of prose as plain text, if it has one. */
function openingOf(path) {
  const text = readFileSync(path, 'utf8')
    .replaceAll('\r\n', '\n')
    .replace(/^```[^]*?^```|<!--[^]*?-->/gm, '');
  const title = /^# (.+)/m.exec(text)?.[1];
  const [paragraph = ''] = text
    .split(/\n{2,}/)
    .filter((block) => /^(?![#|!>]|[-*] |\d+\. )\S/.test(block));
  if (!title) throw new Error(`${path} needs a title`);
  const plain = paragraph.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1').replaceAll('**', '');
  return { title, paragraph: plain.replaceAll('\n', ' ').trim() };
}

function lineOf(path) {
  const { title, paragraph } = openingOf(path);
  const [sentence] = paragraph.split(/(?<=[.?!]) /);
  return `- [${title}](${path})${sentence && `: ${sentence.replace(/:$/, '.')}`}`;
}

/** `entries` are the package's, each with the name of its page in `docs/api`. */
export function llmsText(entries) {
  const sections = {
    Overview: [lineOf('README.md')],
    Guides: [],
    Reference: [],
    API: entries.map(({ page, title }) => `- [${title}](docs/api/${page}.md)`),
    Optional: [],
  };
  const pages = readdirSync('docs', { recursive: true })
    .map((name) => `docs/${name.replaceAll('\\', '/')}`)
    .filter((path) => path.endsWith('.md') && !path.startsWith('docs/api/'));
  for (const path of pages.sort())
    sections[SECTIONS[path.replace(/\/[^/]*$/, '')] ?? 'Optional'].push(lineOf(path));

  const { title, paragraph } = openingOf('README.md');
  const lists = Object.entries(sections).map(
    ([name, lines]) => `## ${name}\n\n${lines.join('\n')}`,
  );
  return `${[`# ${title}`, `> ${paragraph}`, ...lists].join('\n\n')}\n`;
}
