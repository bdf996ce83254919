export { ByteReader } from './byte-reader.js';
export { ByteWriter } from './byte-writer.js';
export { defineMessage, defineType } from './catalog.js';
export {
  ChunkDecoder,
  createDecodeStream,
  createEncodeStream,
  type ChunkDecoderOptions,
} from './chunk-decoder.js';
export { decode, decodeOne } from './decode.js';
export { encode, encodedLength, encodeInto, type EncodeResult } from './encode.js';
export { GameStateError, type ErrorCode, type ErrorDetails } from './error.js';
export type { Integer } from './integer.js';
export { Buttons } from './objects/game-control.js';
export type { CodecOptions, Encodable, KnownObject } from './options.js';
export type {
  FieldDefinition,
  FieldDefinitions,
  FieldValues,
  Json,
  MayBeAbsent,
  MessageOf,
  ObjectOf,
  ReplyOf,
  TypeDefinition,
  ValueOf,
  ValuesOf,
} from './type-definition.js';
export type {
  Dialect,
  GameControl1,
  GameObject,
  Hand1,
  Hand2,
  Head1,
  HeadIPD1,
  Mesh1,
  Mesh2,
  MovingPose,
  Object1,
  Object2,
  Quaternion,
  ScenePose,
  SixDOF1,
  Texture,
  ThreeDOF1,
  TimedObject,
  UnknownObject,
  Vector2,
  Vector3,
} from './types.js';
