import type { Integer } from './integer.js';
import type { Quaternion, Vector2, Vector3 } from './types.js';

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
}

/** A field of a game's own type: the name of a plain type, or an object that says more. */
export type FieldDefinition =
  | keyof FieldValues
  | ((
      | { readonly type: keyof FieldValues }
      | { readonly type: 'enum'; readonly values: readonly string[] }
      | { readonly type: 'array'; readonly of: FieldDefinition }
    ) & {
      /** May be left out. A field added after peers have shipped must be optional, and come last. */
      readonly optional?: boolean;
      /** Sampling interpolates it. For floats, angles, vectors, quaternions and arrays of those. */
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
  /** From 16384 to 2096895, less 32768 to 32770. It names the type on the wire. */
  readonly tag: number;
  /** In wire order. */
  readonly fields: Readonly<Record<string, FieldDefinition>>;
  /** Set by `defineMessage`. */
  readonly isMessage?: boolean;
}

/** The value that a field holds. */
export type ValueOf<F> = F extends keyof FieldValues
  ? FieldValues[F]
  : F extends { type: 'enum'; values: readonly (infer Value)[] }
    ? Value
    : F extends { type: 'array'; of: infer Item }
      ? FieldDefinition extends Item
        ? unknown[]
        : ValueOf<Item>[]
      : F extends { type: infer Name extends keyof FieldValues }
        ? FieldValues[Name]
        : never;

/** The values of a definition's fields. */
export type ValuesOf<F> = {
  -readonly [K in keyof F as F[K] extends { optional: true } ? never : K]: ValueOf<F[K]>;
} & {
  -readonly [K in keyof F as F[K] extends { optional: true } ? K : never]?: ValueOf<F[K]>;
};

/** The objects of a definition: `type Ship = ObjectOf<typeof Ship>`. */
export type ObjectOf<D extends TypeDefinition> = D extends { isMessage: true }
  ? never
  : D extends { fields: infer F }
    ? { type: D['name']; id: Integer } & ValuesOf<F>
    : never;

/** The messages of a definition: `type Hit = MessageOf<typeof Hit>`. */
export type MessageOf<D extends TypeDefinition> = D extends { isMessage: true; fields: infer F }
  ? { type: D['name'] } & ValuesOf<F>
  : never;
