// The API of the main entry. Here `GameState` has no worker built in, and must be given one.

export { defineMessage, defineType } from '../codec/catalog.js';
export { GameStateError, type ErrorCode } from '../codec/error.js';
export type { Integer } from '../codec/integer.js';
export { Buttons } from '../codec/objects/game-control.js';
export type { KnownObject } from '../codec/options.js';
export type {
  FieldDefinition,
  MessageOf,
  ObjectOf,
  TypeDefinition,
} from '../codec/type-definition.js';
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
  Object1,
  Object2,
  Quaternion,
  SixDOF1,
  Texture,
  ThreeDOF1,
  UnknownObject,
  Vector2,
  Vector3,
} from '../codec/types.js';
export {
  GameState,
  type AttachOptions,
  type ConnectOptions,
  type GameStateOptions,
} from '../facade/game-state.js';
export type { Link } from '../facade/link.js';
export type { SampleMode } from '../motion/moment.js';
export type { WorldPose } from '../motion/world-pose.js';
export { Authority } from '../prediction/authority.js';
export { Prediction } from '../prediction/prediction.js';
export { Rewind } from '../prediction/rewind.js';
export { defineRules, type Rules } from '../prediction/rules.js';
export { captureSight } from '../prediction/sight.js';
export type { NetworkConditions } from '../protocol/messages.js';
export type { LinkStats } from '../replication/index.js';
export type { EventStream } from '../session/event-stream.js';
export type { EventNamed, GameEvent } from '../session/events.js';
export type { Precision } from '../common/precision.js';
export type { Peer } from '../session/peer.js';
export { sampleInto, type SampleIntoOptions } from '../session/sample-into.js';
export type { SampleOptions } from '../session/sample-clock.js';
export type { Publishable, PublishOptions, SendOptions } from '../session/publishing.js';
export { TickCollector, type TickOptions } from '../session/tick-collector.js';
export type { Tick, TickState } from '../session/tick.js';
export type { View } from '../session/view.js';
export type { Owner, WorldEvent } from '../world/events.js';
export { SharedWorld } from '../world/shared-world.js';
