import type { Integer } from './integer.js';
import type { Quaternion, Vector2, Vector3 } from './types.js';

/** What `JSON.parse` can give, less the infinities. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json | undefined };

/** The value that each plain field type holds. */
export interface FieldValues {
  u8: number;
  u16: number;
  u32: number;
  u64: Integer;
  i8: number;
  i16: number;
  i32: number;
  i64: Integer;
  varuint: Integer;
  varint: Integer;
  f16: number;
  f32: number;
  f64: number;
  /** Radians, as an f32. It is interpolated the short way round. */
  angle: number;
  boolean: boolean;
  string: string;
  blob: Uint8Array;
  /** Two f32. */
  vector2: Vector2;
  /** Three f32. */
  vector3: Vector3;
  /** Four f16. */
  quaternion: Quaternion;
  /** Nested at most 32 deep. */
  json: Json;
}

/** Fields by name, in wire order. */
export type FieldDefinitions = Readonly<Record<string, FieldDefinition>>;

/** A field of a game's own type: the name of a plain type, or an object that says more. */
export type FieldDefinition =
  | keyof FieldValues
  | ((
      | { readonly type: keyof FieldValues }
      | { readonly type: 'enum'; readonly values: readonly string[] }
      | { readonly type: 'array'; readonly of: FieldDefinition }
      /** A plain object with any strings as keys. */
      | { readonly type: 'map'; readonly of: FieldDefinition }
      | { readonly type: 'struct'; readonly fields: FieldDefinitions }
    ) & {
      /** May be left out. A field added after peers have shipped must come last, and have this or a `default`. */
      readonly optional?: boolean;
      /** Its value where it is left out, and in the objects of a peer whose type does not have it yet. */
      readonly default?: unknown;
      /** Sampling interpolates it. For floats, angles, vectors and quaternions, and all of those inside it. */
      readonly interpolate?: boolean;
      /**
       * The step that `publish` rounds it to: in radians for an angle or a quaternion. For the same
       * fields as `interpolate`. Messages, `encode` and arrays of quaternions are not rounded.
       */
      readonly precision?: number;
    });

/** A game's own type. Every object of it also has `type` and `id`. */
export interface TypeDefinition {
  /** The `type` of its objects. It starts with a capital, as the SDK's own events do not. */
  readonly name: string;
  /** From 16384 to 2096895, less 32768 to 32770. It names the type on the wire. By default it is derived from the name. */
  readonly tag: number;
  /** Its ids are never bigints. This is the default for a type that is given no tag. */
  readonly id?: 'number';
  /** In wire order. */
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
    ? { type: D['name']; id: D extends { id: 'number' } ? number : Integer } & ValuesOf<F, As>
    : never;

/** The messages of a definition: `type Hit = MessageOf<typeof Hit>`. With `'given'`, defaults may be left out. */
export type MessageOf<D extends TypeDefinition, As = 'held'> = D extends {
  isMessage: true;
  fields: infer F;
}
  ? { type: D['name'] } & ValuesOf<F, As>
  : never;

/** The answer to a request: `type Receipt = ReplyOf<typeof Buy>`. With `'given'`, defaults may be left out. */
export type ReplyOf<D extends TypeDefinition, As = 'held'> = D extends { reply: infer F }
  ? ValuesOf<F, As>
  : never;
