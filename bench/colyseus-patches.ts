// A scene through @colyseus/schema at its best: flat fields, a plain array, and only what has changed.

import { Decoder, Encoder, schema, t } from '@colyseus/schema';
import { leavesOf } from './page/leaves.js';

Encoder.BUFFER_SIZE = 1 << 20;
/** A protocol byte and a WebSocket frame for each patch, and TCP and IPv4 for each segment, with no TLS. */
const wireBytesOf = (patch) => patch && patch + 5 + 40 * Math.ceil((patch + 5) / 1460);

/** The narrowest field that holds what this number does in the scene, to within a step. */
function fieldOf(values, step) {
  if (typeof values[0] === 'string') return t.string();
  if (typeof values[0] === 'boolean') return t.boolean();
  if (values.every((value) => value === (value & 0xff))) return t.uint8();
  const [min, max] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const bits = step && [8, 16].find((each) => max - min < step * (2 ** each - 1));
  // The range is stretched until its steps are the wanted ones, so that it sends no finer change than we do.
  return bits ? t.quantized({ min, max: min + step * (2 ** bits - 1), bits }) : t.float32();
}

/** `stepOf` takes the name of a field. A schema holds 64 fields at most, so a hand is made of several. */
export function colyseusKilobits({ frames, hertz }, stepOf, skippedFrames) {
  const PART = 60;
  const partsOf = (object) => {
    const leaves = leavesOf(object).filter(({ name }) => name !== 'type' && name !== 'id');
    return Array.from({ length: Math.ceil(leaves.length / PART) }, (_, part) =>
      leaves.slice(PART * part, PART * (part + 1)),
    );
  };
  const seen = new Map();
  for (const frame of frames.filter((_, at) => at % 4 === 0))
    for (const object of frame)
      partsOf(object).forEach((leaves, part) => {
        const kind = `${object.type}${part}`;
        if (!seen.has(kind))
          seen.set(
            kind,
            leaves.map(({ name }) => ({ name, values: [] })),
          );
        leaves.forEach(({ holder, key }, at) => seen.get(kind)[at].values.push(holder[key]));
      });
  const classes = new Map(
    Array.from(seen, ([kind, fields]) => [
      kind,
      schema(
        Object.fromEntries(
          fields.map(({ name, values }, at) => [`f${at}`, fieldOf(values, stepOf(name))]),
        ),
      ),
    ]),
  );
  const State = schema(
    Object.fromEntries(Array.from(classes, ([kind, Part]) => [kind, t.array(Part)])),
  );
  const state = new State();
  const instances = frames[0].map((object) =>
    partsOf(object).map((_, part) => {
      const instance = new (classes.get(`${object.type}${part}`))();
      state[`${object.type}${part}`].push(instance);
      return instance;
    }),
  );
  const [encoder, decoder] = [new Encoder(state), new Decoder(new State())];
  let bytes = 0;
  frames.forEach((frame, index) => {
    frame.forEach((object, at) =>
      partsOf(object).forEach((leaves, part) =>
        leaves.forEach(
          ({ holder, key }, field) => (instances[at][part][`f${field}`] = holder[key]),
        ),
      ),
    );
    const patch = encoder.encode();
    encoder.discardChanges();
    decoder.decode(patch);
    if (index >= skippedFrames) bytes += wireBytesOf(patch.length);
  });
  return (8 * bytes * hertz) / (frames.length - skippedFrames) / 1000;
}
