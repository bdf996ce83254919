/** Stands for a figure that is not known. */
export const NONE = '–';

export function milliseconds(ms: number | undefined): string {
  return ms === undefined ? NONE : `${Math.max(0, Math.round(ms))} ms`;
}

export function percent(share: number | undefined): string {
  return share === undefined ? NONE : `${Math.round(100 * share)}%`;
}

export function bytes(count: number): string {
  if (count < 999.5) return `${Math.round(count)} B`;
  return count < 999_950 ? `${(count / 1000).toFixed(1)} kB` : `${(count / 1e6).toFixed(1)} MB`;
}

export function bytesPerSecond(rate: number | undefined): string {
  return rate === undefined ? NONE : `${bytes(rate)}/s`;
}

/** Cuts between code points, so that no emoji is left in halves. */
export function shorten(text: string, most: number): string {
  const kept = [...text.slice(0, 2 * most)].slice(0, most).join('');
  return kept.length < text.length ? `${kept}…` : text;
}
