import type { Field, Shape } from '../codec/layout.js';
import type { PlainObject } from '../codec/plain-object.js';

const ZEROS: Partial<Record<Shape['form'], unknown>> = {
  integer: 0,
  float: 0,
  boolean: false,
  string: '',
  bytes: /* @__PURE__ */ new Uint8Array(),
  vector2: { x: 0, y: 0 },
  vector3: { x: 0, y: 0, z: 0 },
  quaternion: { x: 0, y: 0, z: 0, w: 1 },
  array: [],
  map: {},
  json: null,
};

function zeroOf(shape: Shape): unknown {
  if (shape.form === 'struct') return neutralOf(shape.fields);
  return shape.form === 'enum' ? shape.values[0] : ZEROS[shape.form];
}

/** The values of an input that no one gave. What is optional or has a default is left out. */
export function neutralOf(fields: readonly Field[]): PlainObject {
  const required = fields.filter((field) => !field.optional && field.default === undefined);
  return Object.fromEntries(required.map(({ name, shape }) => [name, zeroOf(shape)]));
}
