// The pieces that the objects share.
//
//   Loc1  f32 x, y, z                Rot1  f16 i, j, k of a unit quaternion with w >= 0
//   Loc2  Loc1, f16 x, y, z per s    Rot2  Rot1 now, Rot1 one second on

import { floatAt, halfAt, type ByteReader } from '../byte-reader.js';
import type { ByteWriter } from '../byte-writer.js';
import { checkFloat, FLOAT_OVERFLOW, HALF_OVERFLOW } from '../float.js';
import { staged, stagedToHalf, toHalf } from '../half-float.js';
import type { Integer } from '../integer.js';
import { BOOLEAN, HALF_VECTOR, QUATERNION, UINT64, VECTOR, type Field } from '../layout.js';
import type { MovingPose, Quaternion, Vector3 } from '../types.js';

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

export function readVector(reader: ByteReader): Vector3 {
  const at = reader.take(12);
  const bytes = reader.source;
  return { x: floatAt(bytes, at), y: floatAt(bytes, at + 4), z: floatAt(bytes, at + 8) };
}

/** One sum clears nearly all vectors. The rest get a closer look. */
function stage({ x, y, z }: Vector3, overflow: number): void {
  const areNumbers = typeof x === 'number' && typeof y === 'number' && typeof z === 'number';
  if (!areNumbers || !(Math.abs(x) + Math.abs(y) + Math.abs(z) < overflow))
    for (const part of [x, y, z]) checkFloat(part, overflow);
  staged[0] = x;
  staged[1] = y;
  staged[2] = z;
}

export function writeVector(writer: ByteWriter, vector: Vector3): void {
  stage(vector, FLOAT_OVERFLOW);
  const at = writer.take(12);
  const { view } = writer;
  for (let index = 0; index < 3; index++) view.setFloat32(at + 4 * index, staged[index]!);
}

export function readRate(reader: ByteReader): Vector3 {
  const at = reader.take(6);
  const bytes = reader.source;
  return { x: halfAt(bytes, at), y: halfAt(bytes, at + 2), z: halfAt(bytes, at + 4) };
}

/** `flip` is the sign bit to negate the three parts, or 0. */
function writeHalves(writer: ByteWriter, vector: Vector3, flip: number): void {
  stage(vector, HALF_OVERFLOW);
  const at = writer.take(6);
  const { view } = writer;
  for (let index = 0; index < 3; index++)
    view.setUint16(at + 2 * index, stagedToHalf(index) ^ flip);
}

export function writeRate(writer: ByteWriter, rate: Vector3): void {
  writeHalves(writer, rate, 0);
}

export function readRotation(reader: ByteReader): Quaternion {
  const at = reader.take(6);
  const bytes = reader.source;
  const x = halfAt(bytes, at);
  const y = halfAt(bytes, at + 2);
  const z = halfAt(bytes, at + 4);
  const rest = 1 - x * x - y * y - z * z;
  return { x, y, z, w: rest < 0 ? 0 : Math.sqrt(rest) };
}

export function writeRotation(writer: ByteWriter, rotation: Quaternion): void {
  const { w } = rotation;
  if (typeof w !== 'number' || !(Math.abs(w) < 2)) checkFloat(w, HALF_OVERFLOW);
  writeHalves(writer, rotation, w < 0 ? 0x8000 : 0);
}

/** Loc2 and Rot2. */
export function readPose(reader: ByteReader): MovingPose {
  return {
    position: readVector(reader),
    velocity: readRate(reader),
    rotation: readRotation(reader),
    rotationIn1s: readRotation(reader),
  };
}

export function writePose(writer: ByteWriter, pose: MovingPose): void {
  writeVector(writer, pose.position);
  writeRate(writer, pose.velocity);
  writeRotation(writer, pose.rotation);
  writeRotation(writer, pose.rotationIn1s);
}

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

export function readHalves(reader: ByteReader, count: number): Float32Array {
  const at = reader.take(2 * count);
  const values = new Float32Array(count);
  for (let index = 0; index < count; index++) values[index] = halfAt(reader.source, at + 2 * index);
  return values;
}

export function writeHalfList(writer: ByteWriter, values: Float32Array): void {
  const at = writer.take(2 * values.length);
  for (let index = 0; index < values.length; index++) {
    writer.view.setUint16(at + 2 * index, toHalf(checkFloat(values[index]!, HALF_OVERFLOW)));
  }
}
