import type { Integer } from './integer.js';
import type { Quaternion, Vector2, Vector3 } from './types.js';

/** What `JSON.parse` can give, less the infinities. */
export type Json =
  | null
  | boolean
  | number
  | string
  | Json[]
  | {
      /** A property that is `undefined` is left out. */
      [key: string]: Json | undefined;
    };

/** The value that each plain field type holds. */
export interface FieldValues {
  /** An integer from 0 to 255, in one byte. */
  u8: number;
  /** An integer from 0 to 65,535, in two bytes. */
  u16: number;
  /** An integer from 0 to 2³² − 1, in four bytes. */
  u32: number;
  /** An integer from 0 to 2⁶⁴ − 1, in eight bytes. */
  u64: Integer;
  /** An integer from −128 to 127, in one byte. */
  i8: number;
  /** An integer from −32,768 to 32,767, in two bytes. */
  i16: number;
  /** An integer from −2³¹ to 2³¹ − 1, in four bytes. */
  i32: number;
  /** An integer from −2⁶³ to 2⁶³ − 1, in eight bytes. */
  i64: Integer;
  /** An integer from 0 to 2⁶⁴ − 1, in one to nine bytes. Up to 127 takes one. */
  varuint: Integer;
  /** An integer from −2⁶³ to 2⁶³ − 1, in one to nine bytes. From −64 to 63 takes one. */
  varint: Integer;
  /** A float in two bytes: about three digits, up to 65,504. */
  f16: number;
  /** A float in four bytes: about seven digits. */
  f32: number;
  /** A float in eight bytes, as exact as any `number`. */
  f64: number;
  /** Radians, as an f32. It is interpolated the short way round. */
  angle: number;
  /** True or false, in one byte. */
  boolean: boolean;
  /** Any text, as UTF-8. */
  string: string;
  /** Any bytes. */
  blob: Uint8Array;
  /** Two f32. */
  vector2: Vector2;
  /** Three f32. */
  vector3: Vector3;
  /** Four f16. */
  quaternion: Quaternion;
  /** Any JSON value, nested at most 32 deep. `interpolate` and `precision` do not reach into it. */
  json: Json;
}

/** Fields by name, in wire order. */
export type FieldDefinitions = Readonly<Record<string, FieldDefinition>>;

/**
 * A field of a game's own type: the name of a plain type, or an object that says more. Arrays, maps
 * and structs nest up to 32 deep.
 */
export type FieldDefinition =
  | keyof FieldValues
  | ((
      | {
          /** The name of a plain type. */
          readonly type: keyof FieldValues;
        }
      | {
          /** One of a fixed list of strings. */
          readonly type: 'enum';
          /** The strings, all different. Their places are sent, so add new ones last. */
          readonly values: readonly string[];
        }
      | {
          /** A list. Its items are interpolated by place, and step when its length changes. */
          readonly type: 'array';
          /** The type of each item, which cannot be optional or have a default. */
          readonly of: FieldDefinition;
        }
      | {
          /**
           * A plain object with any strings as keys. Its entries are interpolated by key, so one that
           * comes or goes disturbs no other.
           */
          readonly type: 'map';
          /** The type of each value, which cannot be optional or have a default. */
          readonly of: FieldDefinition;
        }
      | {
          /** An object with fixed fields. */
          readonly type: 'struct';
          /** Its fields, of which there must be at least one. */
          readonly fields: FieldDefinitions;
        }
    ) & {
      /** May be left out. A field added after peers have shipped must come last, and have this or a `default`. */
      readonly optional?: boolean;
      /** Its value where it is left out, and in the objects of a peer whose type does not have it yet. */
      readonly default?: unknown;
      /**
       * Sampling interpolates it. For floats, angles, vectors and quaternions, and all of those
       * inside it that do not say otherwise. Inside structs and maps, motion follows straight
       * lines, and a wrong extrapolation is corrected at once.
       */
      readonly interpolate?: boolean;
      /**
       * The step that `publish` rounds it to, in place of the game's `precision`: a finite number
       * above 0, in radians for an angle or a quaternion. For the same fields as `interpolate`.
       * Messages, `encode` and arrays of quaternions are not rounded.
       */
      readonly precision?: number;
    });

/** A game's own type. Every object of it also has `type` and `id`. */
export interface TypeDefinition {
  /** The `type` of its objects. It starts with a capital, as the SDK's own events do not. */
  readonly name: string;
  /**
   * The number that stands for the type on the network: from 16,384 to 2,096,895, less 32,768 to
   * 32,770. By default it is derived from the name. Once shipped, it must not change.
   */
  readonly tag: number;
  /**
   * Its ids are numbers, and a `bigint` is refused. This is the default for a type that is given no
   * tag; one with a tag has `Integer` ids, as the built-in types do.
   */
  readonly id?: 'number';
  /**
   * The fields by name, in the order in which they are sent. These names are refused: `type`, an
   * object's `id`, a whole number, and what every object inherits, such as `constructor`.
   */
  readonly fields: Readonly<Record<string, FieldDefinition>>;
  /** For a message that is sent with `request`: the fields of the answer. */
  readonly reply?: FieldDefinitions;
  /** Set by `defineMessage`. */
  readonly isMessage?: boolean;
}

/** The value that a field holds. With `'given'`, what has a default may be left out of it. */
export type ValueOf<F, As = 'held'> = F extends keyof FieldValues
  ? FieldValues[F]
  : F extends { type: 'enum'; values: readonly (infer Value)[] }
    ? Value
    : F extends { type: 'array'; of: infer Item }
      ? FieldDefinition extends Item
        ? unknown[]
        : ValueOf<Item, As>[]
      : F extends { type: 'map'; of: infer Item }
        ? FieldDefinition extends Item
          ? Record<string, unknown>
          : Record<string, ValueOf<Item, As>>
        : F extends { type: 'struct'; fields: infer Fields }
          ? string extends keyof Fields
            ? Record<string, unknown>
            : ValuesOf<Fields, As>
          : F extends { type: infer Name extends keyof FieldValues }
            ? FieldValues[Name]
            : never;

/** Whether a field may be missing from an object that is `'held'`, or from one that is `'given'` to the SDK. */
export type MayBeAbsent<F, As> = F extends { default: unknown }
  ? As extends 'given'
    ? true
    : false
  : F extends { optional: true }
    ? true
    : false;

/** The values of a definition's fields. */
export type ValuesOf<F, As = 'held'> = {
  -readonly [K in keyof F as MayBeAbsent<F[K], As> extends true ? never : K]: ValueOf<F[K], As>;
} & {
  -readonly [K in keyof F as MayBeAbsent<F[K], As> extends true ? K : never]?: ValueOf<F[K], As>;
};

/** The objects of a definition: `type Ship = ObjectOf<typeof Ship>`. With `'given'`, defaults may be left out. */
export type ObjectOf<D extends TypeDefinition, As = 'held'> = D extends { isMessage: true }
  ? never
  : D extends { fields: infer F }
    ? {
        /** The definition's name. */
        type: D['name'];
        /** Tells apart one sender's objects of this type. */
        id: D extends { id: 'number' } ? number : Integer;
      } & ValuesOf<F, As>
    : never;

/** The messages of a definition: `type Hit = MessageOf<typeof Hit>`. With `'given'`, defaults may be left out. */
export type MessageOf<D extends TypeDefinition, As = 'held'> = D extends {
  isMessage: true;
  fields: infer F;
}
  ? {
      /** The definition's name. */
      type: D['name'];
    } & ValuesOf<F, As>
  : never;

/** The answer to a request: `type Receipt = ReplyOf<typeof Buy>`. With `'given'`, defaults may be left out. */
export type ReplyOf<D extends TypeDefinition, As = 'held'> = D extends { reply: infer F }
  ? ValuesOf<F, As>
  : never;
