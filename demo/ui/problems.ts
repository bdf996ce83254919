import { byId, element } from './dom.js';

const CHECK_MS = 250;
/** Long enough to read of something that failed once. */
const READ_MS = 10_000;

/** Those on show, by their text. */
const problems = new Map<string, { line: HTMLElement; isTrue: () => boolean }>();

setInterval(() => {
  for (const [text, { isTrue }] of problems) if (!isTrue()) clear(text);
}, CHECK_MS);

/** Shows a problem for as long as `isTrue`, or until it is dismissed. By default, for a while. */
export function warn(problem: unknown, isTrue = forAWhile()): void {
  const text = problem instanceof Error ? problem.message : String(problem);
  const line = problems.get(text)?.line ?? addLine(text);
  problems.set(text, { line, isTrue });
}

/** Shows a problem whenever `find` gives one. */
export function watchFor(find: () => string | undefined): void {
  let last: string | undefined;
  setInterval(() => {
    const text = find();
    if (text && text !== last) warn(text, () => last === text);
    last = text;
  }, CHECK_MS);
}

export function forAWhile(): () => boolean {
  const until = performance.now() + READ_MS;
  return () => performance.now() < until;
}

function addLine(text: string): HTMLElement {
  const dismiss = Object.assign(element('button', 'close'), { ariaLabel: 'Dismiss' });
  dismiss.onclick = () => clear(text);
  return byId('problem').appendChild(element('p', '', element('span', '', text), dismiss));
}

function clear(text: string): void {
  problems.get(text)?.line.remove();
  problems.delete(text);
}
