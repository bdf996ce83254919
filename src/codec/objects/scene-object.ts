//   Object1, gse    id | Time | Loc1 | Rot1 | 3 f32 scale | Boolean active | [ VarUInt parent ]
//   Object1, draft  id | Time | Loc1 | Rot1 | f16 scale   | Boolean active | [ Parent ]
//   Object2         id | Time | Loc2 | Rot2 | Scale2      | Boolean active | [ Parent ]

import type { ByteReader } from '../byte-reader.js';
import { badValue } from '../error.js';
import { fitsFloat, HALF_OVERFLOW } from '../float.js';
import { QUATERNION, VECTOR, type Layout, type Wire } from '../layout.js';
import type { Object1, Object2, Vector3 } from '../types.js';
import { ACTIVE, ID, PARENT, POSE, readParent, SCALE2, TIME, writeParent } from './parts.js';
import {
  readPose,
  readRate,
  readRotation,
  readVector,
  rotationAt,
  vectorAt,
  writePose,
  writeRate,
  writeRotation,
  writeVector,
} from './pose.js';

function readEvenScale(reader: ByteReader): Vector3 {
  const scale = reader.f16();
  return { x: scale, y: scale, z: scale };
}

export const object1: Layout<Object1> = {
  name: 'Object1',
  tag: 3,
  fields: [
    ID,
    TIME,
    { name: 'position', shape: VECTOR, smooth: true },
    { name: 'rotation', shape: QUATERNION, smooth: true },
    { name: 'scale', shape: VECTOR, smooth: true },
    ACTIVE,
    PARENT,
  ],
  checkDialect({ scale }, dialect) {
    if (dialect === 'gse') return;
    const { x, y, z } = scale;
    if ((Object.is(x, y) || x === y) && (Object.is(x, z) || x === z) && fitsFloat(x, HALF_OVERFLOW))
      return;
    const expected =
      "one half float on all axes in the draft dialect (use Object2, or dialect 'gse')";
    throw badValue('Object1.scale', expected, `${x}, ${y}, ${z}`);
  },
};

export const object1Wire: Wire<Object1> = {
  layout: object1,
  read(reader, dialect) {
    const object: Object1 = {
      type: 'Object1',
      id: reader.varuint(),
      time: reader.u16(),
      position: readVector(reader),
      rotation: readRotation(reader),
      scale: dialect === 'gse' ? readVector(reader) : readEvenScale(reader),
      active: reader.boolean(),
    };
    if (dialect === 'draft') return readParent(reader, object);
    if (reader.remaining) object.parent = reader.varuint();
    return object;
  },
  write(writer, object, dialect) {
    writeVector(writer.varuint(object.id).u16(object.time), object.position);
    writeRotation(writer, object.rotation);
    if (dialect === 'draft') {
      return writeParent(writer.f16(object.scale.x).boolean(object.active), object.parent);
    }
    writeVector(writer, object.scale);
    writer.boolean(object.active);
    if (object.parent !== undefined) writer.varuint(object.parent);
  },
};

export const object2: Layout<Object2> = {
  name: 'Object2',
  tag: 131,
  fields: [ID, TIME, ...POSE, ...SCALE2, ACTIVE, PARENT],
};

export const object2Wire: Wire<Object2> = {
  layout: object2,
  read(reader) {
    const id = reader.varuint();
    const time = reader.u16();
    const pose = readPose(reader);
    return readParent<Object2>(reader, {
      type: 'Object2',
      id,
      time,
      position: vectorAt(pose, 0),
      velocity: vectorAt(pose, 3),
      rotation: rotationAt(pose, 6),
      rotationIn1s: rotationAt(pose, 9),
      scale: readVector(reader),
      scaleRate: readRate(reader),
      active: reader.boolean(),
    });
  },
  write(writer, object) {
    writePose(writer.varuint(object.id).u16(object.time), object);
    writeVector(writer, object.scale);
    writeRate(writer, object.scaleRate);
    writeParent(writer.boolean(object.active), object.parent);
  },
};
