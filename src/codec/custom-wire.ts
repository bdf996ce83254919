//   A game's own type   id | field | field | ...
//
//   optional   Boolean present | [ value ]     absent too if the body has ended
//   default    the value                       the default if the body has ended
//   enum       VarUInt index
//   array      VarUInt count | items
//   map        VarUInt count | ( String key | value )...
//   struct     field | field | ...
//   json       String

import { ByteReader } from './byte-reader.js';
import { ByteWriter } from './byte-writer.js';
import { jsonFault } from './check.js';
import { badBytes, badValue } from './error.js';
import { widthOf } from './float.js';
import type { AnyObject, Field, Layout, Shape, Wire } from './layout.js';
import { readQuaternion, readVector, writeVector } from './objects/pose.js';
import { isPlainObject, type PlainObject } from './plain-object.js';
import type { Quaternion, Vector2 } from './types.js';
import { setUnread, unreadOf, type Unread } from './unread.js';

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

/** With `keepsUnknown`, a value from a newer peer reads as its index. */
function enumCoder(values: readonly string[], keepsUnknown = false): Coder {
  return {
    read(reader) {
      const at = reader.at;
      const index = Number(reader.varuint());
      if (index < values.length || keepsUnknown) return values[index] ?? index;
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

function mapCoder(item: Coder): Coder {
  return {
    read(reader) {
      const entries = new Map<string, unknown>();
      for (let count = reader.count(2); count > 0; count--) {
        const [at, key] = [reader.at, reader.string()];
        if (entries.has(key)) throw badBytes('malformed', at, 'distinct keys', 'one twice');
        entries.set(key, item.read(reader));
      }
      return Object.fromEntries(entries);
    },
    write(writer, map) {
      if (!isPlainObject(map)) throw badValue('map', 'a plain object', map);
      const entries = Object.entries(map);
      writer.varuint(entries.length);
      for (const [key, value] of entries) item.write(writer.string(key), value);
    },
  };
}

const JSON_CODER: Coder = {
  read(reader) {
    const [at, text] = [reader.at, reader.string()];
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      throw badBytes('malformed', at, 'JSON', 'other text');
    }
    const fault = jsonFault(value);
    if (fault) throw badBytes('malformed', at, `JSON that is ${fault[1]}`, 'other JSON');
    return value;
  },
  write(writer, value) {
    if (jsonFault(value)) throw badValue('json', 'JSON', value);
    writer.string(JSON.stringify(value));
  },
};

function structCoder(fields: readonly Field[]): Coder {
  const members = fields.map((field) => memberOf(field));
  return {
    read(reader) {
      const struct: PlainObject = {};
      for (const { name, optional, read, readDefault } of members) {
        const value = optional && !reader.boolean() ? readDefault?.() : read(reader);
        if (value !== undefined) struct[name] = value;
      }
      return struct;
    },
    write(writer, struct: PlainObject) {
      if (typeof struct !== 'object' || Array.isArray(struct))
        throw badValue('struct', 'an object', struct);
      for (const member of members) writeMember(writer, member, struct[member.name]);
    },
  };
}

function coderOf(shape: Shape, keepsUnknown?: boolean): Coder {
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
      return enumCoder(shape.values, keepsUnknown);
    case 'array':
      return arrayCoder(coderOf(shape.item));
    case 'map':
      return mapCoder(coderOf(shape.item));
    case 'struct':
      return structCoder(shape.fields);
    case 'json':
      return JSON_CODER;
    default:
      return primitive(shape.form === 'bytes' ? 'blob' : shape.form);
  }
}

interface Member extends Coder, Pick<Field, 'name' | 'optional' | 'default'> {
  isEnum: boolean;
  /** A fresh copy, rounded as if it had been sent. */
  readDefault?(): unknown;
}

function memberOf({ name, shape, optional, default: value }: Field, keepsUnknown = false): Member {
  const coder = coderOf(shape, keepsUnknown);
  const member = { name, optional, default: value, isEnum: shape.form === 'enum', ...coder };
  if (value === undefined) return { ...member, readDefault: undefined };
  const writer = new ByteWriter();
  coder.write(writer, value);
  const bytes = writer.toBytes();
  return { ...member, readDefault: () => coder.read(new ByteReader(bytes)) };
}

function writeMember(writer: ByteWriter, member: Member, value = member.default): void {
  if (member.optional) writer.boolean(value !== undefined);
  if (!member.optional || value !== undefined) member.write(writer, value);
}

/** Built from closures, since pages with a CSP forbid generated code. Only shared objects keep what is unread. */
export function compileWire(layout: Layout): Wire {
  const members = layout.fields.map((field) => memberOf(field, field.optional));
  return {
    layout,
    read(reader) {
      const object: AnyObject = { type: layout.name };
      let indexes: Unread['indexes'] | undefined;
      for (const member of members) {
        const isThere = member.optional
          ? reader.remaining && reader.boolean()
          : reader.remaining || !member.readDefault;
        let value = isThere ? member.read(reader) : undefined;
        if (member.isEnum && typeof value === 'number') {
          (indexes ??= {})[member.name] = Math.min(value, Number.MAX_SAFE_INTEGER);
          value = undefined;
        }
        if (value === undefined) value = member.readDefault?.();
        if (value !== undefined) object[member.name] = value;
      }
      if (!layout.base || !(indexes || reader.remaining)) return object;
      return setUnread(object, { tail: reader.bytes(reader.remaining), indexes: indexes ?? {} });
    },
    write(writer, object) {
      const unread = layout.base && unreadOf(object);
      for (const member of members) {
        const index = unread?.indexes[member.name];
        if (index === undefined) writeMember(writer, member, object[member.name]);
        else writer.boolean(true).varuint(index);
      }
      if (unread) writer.bytes(unread.tail);
    },
  };
}
