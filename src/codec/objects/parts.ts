// The fields and elements that the objects share.

import type { ByteReader } from '../byte-reader.js';
import type { ByteWriter } from '../byte-writer.js';
import type { Integer } from '../integer.js';
import { BOOLEAN, HALF_VECTOR, QUATERNION, UINT64, VECTOR, type Field } from '../layout.js';
import type { Vector3 } from '../types.js';

const PARENT_TAG = 4;
const STILL: Vector3 = { x: 0, y: 0, z: 0 };

export const ID: Field = { name: 'id', shape: UINT64 };
export const TIME: Field = {
  name: 'time',
  shape: { form: 'integer', bits: 16, signed: false },
  fallback: () => Date.now() % 65536,
};
export const LEFT: Field = { name: 'left', shape: BOOLEAN };
export const ACTIVE: Field = { name: 'active', shape: BOOLEAN };
export const PARENT: Field = { name: 'parent', shape: UINT64, optional: true };
export const TEXTURE: Field = { name: 'texture', shape: { form: 'texture' }, optional: true };

function vectorWithRate(name: string, rate: string): Field[] {
  return [
    { name, shape: VECTOR, smooth: true, rate },
    { name: rate, shape: HALF_VECTOR, smooth: true, fallback: () => STILL },
  ];
}

export const ROT2: Field[] = [
  { name: 'rotation', shape: QUATERNION, smooth: true, rate: 'rotationIn1s' },
  { name: 'rotationIn1s', shape: QUATERNION, smooth: true, fallback: (object) => object.rotation },
];
export const POSE: Field[] = [...vectorWithRate('position', 'velocity'), ...ROT2];
export const SCALE2: Field[] = vectorWithRate('scale', 'scaleRate');

/**
 * Looks among the nested elements left in a body for one with a wanted tag, and narrows the reader
 * to it. What is not an element at all is extra bytes, which the format says to skip.
 */
export function enterElement(reader: ByteReader, tag: number, otherTag = tag): boolean {
  let wanted = false;
  try {
    while (reader.at < reader.end) {
      const found = reader.varuint();
      wanted = found === tag || found === otherTag;
      const length = reader.count(1);
      if (wanted) {
        reader.end = reader.at + length;
        return true;
      }
      reader.take(length);
    }
  } catch (error) {
    if (wanted) throw error;
  }
  return false;
}

/** Adds the optional Parent element that ends a body. */
export function readParent<T extends { parent?: Integer }>(reader: ByteReader, object: T): T {
  if (enterElement(reader, PARENT_TAG)) object.parent = reader.varuint();
  return object;
}

export function writeParent(writer: ByteWriter, parent: Integer | undefined): void {
  if (parent === undefined) return;
  const body = writer.beginElement(PARENT_TAG);
  writer.varuint(parent).endElement(body);
}
