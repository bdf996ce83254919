// The format leaves out a quaternion's w, and rebuilding it from three halves is off by up to 2.8°
// near a half turn. Where that matters, a record after the object gives w itself.
//
//   f16 w of `rotation` | [ f16 w of `rotationIn1s` ]

import type { ByteReader } from '../../codec/byte-reader.js';
import type { ByteWriter } from '../../codec/byte-writer.js';
import { nearestHalf } from '../../codec/half-float.js';
import type { AnyObject, Layout } from '../../codec/layout.js';
import type { Quaternion } from '../../codec/types.js';
import { RecordTag, writeRecord } from './records.js';

/** The cosine of half of 0.2°. */
const GOOD_ENOUGH = Math.cos((0.1 * Math.PI) / 180);

/** The rotations of a built-in object, in wire order. */
export function rotationsOf(object: AnyObject): Quaternion[] {
  const { rotation, rotationIn1s } = object as { rotation?: Quaternion; rotationIn1s?: Quaternion };
  return !rotation ? [] : rotationIn1s ? [rotation, rotationIn1s] : [rotation];
}

export function normalize(q: Quaternion): Quaternion {
  const scale = 1 / Math.sqrt(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w);
  q.x *= scale;
  q.y *= scale;
  q.z *= scale;
  q.w *= scale;
  return q;
}

function survivesWire(q: Quaternion): boolean {
  if (Math.abs(q.w) > 0.5) return true;
  const x = nearestHalf(q.x);
  const y = nearestHalf(q.y);
  const z = nearestHalf(q.z);
  const square = x * x + y * y + z * z;
  const w = Math.sqrt(Math.max(0, 1 - square));
  const dot = x * q.x + y * q.y + z * q.z + w * Math.abs(q.w);
  return dot / Math.sqrt(square + w * w) > GOOD_ENOUGH;
}

/** It is not needed where the plain form is good enough. */
export function writeRefinement(
  writer: ByteWriter,
  rotations: Quaternion[],
  when: 'always' | 'if needed',
): void {
  const needed =
    when === 'always'
      ? rotations.length
      : rotations.findLastIndex((rotation) => !survivesWire(rotation)) + 1;
  if (!needed) return;
  writeRecord(writer, RecordTag.refinement, () => {
    for (const { w } of rotations.slice(0, needed)) writer.f16(Math.abs(w));
  });
}

export function applyRefinement(reader: ByteReader, object: AnyObject): void {
  for (const rotation of rotationsOf(object)) {
    if (!reader.remaining || typeof rotation.w !== 'number') return;
    rotation.w = reader.f16();
    normalize(rotation);
  }
}

/** Rounding to f16 leaves the square of a unit quaternion's length within this of 1. */
const HALF_SLACK = 0.00098;

/** A quaternion of a game's own type is sent as a unit one, unless it was rounded to a grid. */
export function restoreLengths(layout: Layout, object: AnyObject): void {
  for (const { name, shape } of layout.fields) {
    const q = shape.form === 'quaternion' && (object[name] as Quaternion | undefined);
    const excess = q ? Math.abs(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w - 1) : 0;
    // What is further off than a grid can take it is refused later.
    if (excess > HALF_SLACK && excess < 0.2) normalize(q as Quaternion);
  }
}
