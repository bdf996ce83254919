import { quantile, round } from '../support/measures.js';

/** V8 does not compile the same code equally well each time, so a figure is the median of pages. */
const PAGES = 5;

/** Encoding and decoding one object, beside the rivals. A lead is how many times as fast we are. */
export async function codec(lab) {
  const rows = [];
  for (const type of ['Head1', 'Hand2', 'Mesh1', 'Ship']) {
    const runs = [];
    while (runs.length < PAGES) {
      const page = await lab.page();
      runs.push(await page.evaluate((type) => bench.compareCodecs(type), type));
      await lab.tidy();
    }
    const median = (figureOf) => quantile(runs.map(figureOf), 0.5);
    for (const [at, { name, bytes }] of runs[0].entries()) {
      const time = (step) => round(median((run) => run[at][step]));
      const lead = (step) =>
        round(
          median((run) => run[at][step] / run[0][step]),
          1,
        );
      rows.push({
        type,
        name,
        encodeNs: time('encodeNs'),
        decodeNs: time('decodeNs'),
        bytes,
        encodeLead: lead('encodeNs'),
        decodeLead: lead('decodeNs'),
      });
    }
  }
  return rows;
}
