//   Mesh1, gse    id |           n x Loc1 | n x 3 f16 | n x 2 VarUInt | n x VarUInt
//   Mesh1, draft  id | Texture | n x Loc1 | n x 3 f16 | n x 2 f32     | n x VarUInt
//   Mesh2         id | Loc2 | Rot2 | Scale2 | String url | [ Texture ] | [ Parent ]

import type { ByteReader } from '../byte-reader.js';
import type { ByteWriter } from '../byte-writer.js';
import { checkField } from '../check.js';
import { badBytes, badValue } from '../error.js';
import { checkFloat, FLOAT_OVERFLOW, HALF_OVERFLOW } from '../float.js';
import type { Integer } from '../integer.js';
import type { Field, Layout, Wire } from '../layout.js';
import type { Dialect, Mesh1, Mesh2, Texture } from '../types.js';
import { ID, PARENT, POSE, readParent, SCALE2, TEXTURE, writeParent } from './parts.js';
import { readRate, readRotation, readVector, writePose, writeRate, writeVector } from './pose.js';
import { readTextured, writeTexture } from './texture.js';

/** In Mesh2 this byte starts Parent, so it cannot be a payload type. */
const PARENT_BYTE = 4;

const none = (): number[] => [];
const TRIANGLES: Field = { name: 'triangles', shape: { form: 'indexes' } };

function readList(reader: ByteReader, stride: number, asHalves = false): Float32Array {
  const length = reader.count((asHalves ? 2 : 4) * stride) * stride;
  return reader.floats(new Float32Array(length), asHalves ? 0 : length, asHalves ? length : 0);
}

function readWhole<T extends Float32Array | Uint32Array>(
  reader: ByteReader,
  values: T,
  end: number,
): T {
  for (let index = 0; index < values.length; index++) {
    const at = reader.at;
    const value = Number(reader.varuint());
    if (value >= end) throw badBytes('malformed', at, `a value under ${end}`, value);
    values[index] = value;
  }
  return values;
}

function readGeometry(reader: ByteReader, dialect: Dialect, id: Integer, texture?: Texture): Mesh1 {
  return {
    type: 'Mesh1',
    id,
    ...(texture && { texture }),
    vertices: readList(reader, 3),
    normals: readList(reader, 3, true),
    uvs:
      dialect === 'gse'
        ? readWhole(reader, new Float32Array(reader.count(2) * 2), 2 ** 53 - 2 ** 28)
        : readList(reader, 2),
    triangles: readWhole(reader, new Uint32Array(reader.count(1)), 2 ** 32),
  };
}

/** What is no list, or no multiple of the stride, makes a count that the writer refuses. */
function writeCount(writer: ByteWriter, values: ArrayLike<number>, stride: number): ByteWriter {
  return writer.varuint(typeof values === 'object' ? values.length / stride : NaN);
}

function writeFloats(writer: ByteWriter, values: Float32Array, stride: number): void {
  const at = writeCount(writer, values, stride).take(4 * values.length);
  const { view } = writer;
  for (let index = 0; index < values.length; index++)
    view.setFloat32(at + 4 * index, checkFloat(values[index]!, FLOAT_OVERFLOW));
}

function writeWhole(writer: ByteWriter, values: ArrayLike<number>, stride: number): void {
  writeCount(writer, values, stride);
  for (let index = 0; index < values.length; index++) writer.varuint(values[index]!);
}

export const mesh1: Layout<Mesh1> = {
  name: 'Mesh1',
  tag: 128,
  gseTag: 32768,
  fields: [
    ID,
    TEXTURE,
    { name: 'vertices', shape: { form: 'floats', overflow: FLOAT_OVERFLOW, stride: 3 } },
    {
      name: 'normals',
      shape: { form: 'floats', overflow: HALF_OVERFLOW, stride: 3 },
      fallback: none,
    },
    {
      name: 'uvs',
      shape: { form: 'floats', overflow: FLOAT_OVERFLOW, stride: 2, wholeInGse: true },
      fallback: none,
    },
    TRIANGLES,
  ],
  checkDialect({ texture, uvs, triangles }, dialect) {
    checkField(TEXTURE, texture, 'Mesh1', false);
    checkField(TRIANGLES, triangles, 'Mesh1', false);
    if (dialect === 'draft') return;
    const wayOut = "in the gse dialect (use dialect 'draft')";
    if (texture) throw badValue('Mesh1.texture', `absent ${wayOut}`, texture);
    const index = uvs.findIndex((value) => !Number.isSafeInteger(value) || value < 0);
    if (index >= 0) throw badValue(`Mesh1.uvs[${index}]`, `a whole number ${wayOut}`, uvs[index]);
  },
  checkLive({ vertices, normals, uvs, triangles }) {
    const count = vertices.length / 3;
    const perVertex = 'empty, or one for each vertex';
    if (count < 3) throw badValue('Mesh1.vertices', 'three vertices or more', vertices);
    if (normals.length && normals.length !== 3 * count)
      throw badValue('Mesh1.normals', perVertex, normals);
    if (uvs.length && uvs.length !== 2 * count) throw badValue('Mesh1.uvs', perVertex, uvs);
    if (triangles.length % 3) throw badValue('Mesh1.triangles', 'in threes', triangles);
    const index = triangles.findIndex((vertex) => vertex >= count);
    if (index >= 0) throw badValue(`Mesh1.triangles[${index}]`, `under ${count}`, triangles[index]);
  },
};

export const mesh1Wire: Wire<Mesh1> = {
  layout: mesh1,
  read(reader, dialect) {
    const id = reader.varuint();
    if (dialect === 'gse') return readGeometry(reader, dialect, id);
    return readTextured(reader, (texture) => readGeometry(reader, dialect, id, texture));
  },
  write(writer, mesh, dialect) {
    writer.varuint(mesh.id);
    if (dialect === 'draft') writeTexture(writer, mesh.texture);
    writeFloats(writer, mesh.vertices, 3);
    writeCount(writer, mesh.normals, 3).halves(mesh.normals);
    (dialect === 'gse' ? writeWhole : writeFloats)(writer, mesh.uvs, 2);
    writeWhole(writer, mesh.triangles, 1);
  },
};

export const mesh2: Layout<Mesh2> = {
  name: 'Mesh2',
  tag: 132,
  fields: [ID, ...POSE, ...SCALE2, { name: 'url', shape: { form: 'string' } }, TEXTURE, PARENT],
  checkDialect({ texture }) {
    checkField(TEXTURE, texture, 'Mesh2', false);
    if (texture && 'payloadType' in texture && texture.payloadType === PARENT_BYTE) {
      throw badValue('Mesh2.texture.payloadType', 'other than 4, which reads as a parent', 4);
    }
  },
};

export const mesh2Wire: Wire<Mesh2> = {
  layout: mesh2,
  read(reader) {
    const mesh: Mesh2 = {
      type: 'Mesh2',
      id: reader.varuint(),
      position: readVector(reader),
      velocity: readRate(reader),
      rotation: readRotation(reader),
      rotationIn1s: readRotation(reader),
      scale: readVector(reader),
      scaleRate: readRate(reader),
      url: reader.string(),
    };
    if ((reader.peek() ?? PARENT_BYTE) === PARENT_BYTE) return readParent(reader, mesh);
    return readTextured(reader, (texture) => {
      const start = reader.at;
      const skips = reader.peek() !== PARENT_BYTE;
      const whole = readParent<Mesh2>(reader, { ...mesh, ...(texture && { texture }) });
      // Skipped bytes explain nothing, so they must not count for this reading.
      if (skips) reader.at = start;
      return whole;
    });
  },
  write(writer, mesh) {
    writePose(writer.varuint(mesh.id), mesh);
    writeVector(writer, mesh.scale);
    writeRate(writer, mesh.scaleRate);
    writer.string(mesh.url);
    if (mesh.texture) writeTexture(writer, mesh.texture);
    writeParent(writer, mesh.parent);
  },
};
