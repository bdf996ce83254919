//   A game's own type   id | field | field | ...
//
//   optional   Boolean present | [ value ]     absent too if the body has ended
//   enum       VarUInt index
//   array      VarUInt count | items

import { ByteReader } from './byte-reader.js';
import { ByteWriter } from './byte-writer.js';
import { badBytes } from './error.js';
import { widthOf } from './float.js';
import type { AnyObject, Layout, Shape, Wire } from './layout.js';
import { readQuaternion, readVector, writeVector } from './objects/pose.js';
import type { Quaternion, Vector2 } from './types.js';

interface Coder {
  read(reader: ByteReader): unknown;
  write(writer: ByteWriter, value: unknown): unknown;
}

/** A coder for one of the methods that the reader and the writer share a name for. */
function primitive(method: string): Coder {
  const read = ByteReader.prototype[method as 'u8'];
  const write = ByteWriter.prototype[method as 'u8'];
  return {
    read: (reader) => read.call(reader),
    write: (writer, value: number) => write.call(writer, value),
  };
}

function enumCoder(values: readonly string[], optional = false): Coder {
  return {
    read(reader) {
      const at = reader.at;
      const index = Number(reader.varuint());
      // A value from a newer peer reads as absent where the field allows that.
      if (index < values.length || optional) return values[index];
      throw badBytes('malformed', at, `an enum index under ${values.length}`, index);
    },
    write: (writer, value: string) => writer.varuint(values.indexOf(value)),
  };
}

function arrayCoder(item: Coder): Coder {
  return {
    read(reader) {
      const items: unknown[] = [];
      for (let count = reader.count(1); count > 0; count--) items.push(item.read(reader));
      return items;
    },
    write(writer, items: unknown[]) {
      writer.varuint(typeof items === 'object' ? items.length : NaN);
      for (const value of items) item.write(writer, value);
    },
  };
}

function coderOf(shape: Shape, optional?: boolean): Coder {
  switch (shape.form) {
    case 'integer':
      if (shape.variable) return primitive(shape.signed ? 'varint' : 'varuint');
      return primitive((shape.signed ? 'i' : 'u') + shape.bits);
    case 'float':
      return primitive(`f${8 * widthOf(shape.overflow)}`);
    case 'vector2':
      return {
        read: (reader) => ({ x: reader.f32(), y: reader.f32() }),
        write: (writer, { x, y }: Vector2) => writer.f32(x).f32(y),
      };
    case 'vector3':
      return { read: readVector, write: writeVector };
    case 'quaternion':
      return {
        read: readQuaternion,
        write: (writer, { x, y, z, w }: Quaternion) => writer.halves([x, y, z, w]),
      };
    case 'enum':
      return enumCoder(shape.values, optional);
    case 'array':
      return arrayCoder(coderOf(shape.item));
    default:
      return primitive(shape.form === 'bytes' ? 'blob' : shape.form);
  }
}

/** Built from closures, since pages with a CSP forbid generated code. */
export function compileWire(layout: Layout): Wire {
  const members = layout.fields.map(({ name, shape, optional }) => ({
    name,
    optional,
    ...coderOf(shape, optional),
  }));
  return {
    layout,
    read(reader) {
      const object: AnyObject = { type: layout.name };
      for (const member of members) {
        if (member.optional && !(reader.remaining && reader.boolean())) continue;
        const value = member.read(reader);
        if (value !== undefined) object[member.name] = value;
      }
      return object;
    },
    write(writer, object) {
      for (const member of members) {
        const value = object[member.name];
        if (member.optional) writer.boolean(value !== undefined);
        if (!member.optional || value !== undefined) member.write(writer, value);
      }
    },
  };
}
