import type { Shape } from './layout.js';
import { mapEntries, type PlainObject } from './plain-object.js';
import type { Quaternion, Texture } from './types.js';

/** A checked value as plain data, with its defaults filled in. It shares no memory with the original. */
export function copyValue(shape: Shape, value: unknown): unknown {
  if (typeof value !== 'object') return value;
  switch (shape.form) {
    case 'array':
      return Array.from(value as unknown[], (item) => copyValue(shape.item, item));
    case 'map':
      return mapEntries(value, (item) => copyValue(shape.item, item));
    case 'struct': {
      const copy: PlainObject = {};
      for (const field of shape.fields) {
        const { [field.name]: part = field.default } = value as PlainObject;
        if (part !== undefined) copy[field.name] = copyValue(field.shape, part);
      }
      return copy;
    }
    case 'json':
      return JSON.parse(JSON.stringify(value));
    case 'texture': {
      const texture = value as Texture;
      return 'url' in texture ? { url: texture.url } : { payloadType: texture.payloadType };
    }
    case 'bytes':
      return new Uint8Array(value as Uint8Array);
    case 'floats':
      return new Float32Array(value as number[]);
    case 'indexes':
      return new Uint32Array(value as number[]);
  }
  const { form } = shape;
  const { x, y, z, w } = value as Quaternion;
  return form === 'vector2' ? { x, y } : form === 'vector3' ? { x, y, z } : { x, y, z, w };
}
