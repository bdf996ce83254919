// The API of the main entry. Here `GameState` has no worker built in, and must be given one.

export { defineMessage, defineType } from '../codec/catalog.js';
export { GameStateError, type ErrorCode, type ErrorDetails } from '../codec/error.js';
export type { Integer } from '../codec/integer.js';
export { Buttons } from '../codec/objects/game-control.js';
export type { CodecOptions, KnownObject } from '../codec/options.js';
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
} from '../codec/types.js';
export {
  GameState,
  type AttachOptions,
  type ConnectOptions,
  type GameStateOptions,
} from '../facade/game-state.js';
export type { Link, LinkOptions } from '../facade/link.js';
export type { SampleMode } from '../motion/moment.js';
export type { WorldPose } from '../motion/world-pose.js';
export { Authority, type AuthorityOptions, type InputApplied } from '../prediction/authority.js';
export type { HostOptions } from '../prediction/host.js';
export { Prediction } from '../prediction/prediction.js';
export { Rewind, type RewindOptions } from '../prediction/rewind.js';
export { defineRules, type Rules } from '../prediction/rules.js';
export { captureSight } from '../prediction/sight.js';
export type { NetworkConditions, TransformOptions } from '../protocol/messages.js';
export type { DropCounts, LeaveReason, LinkStats, Transport } from '../replication/index.js';
export type { WaitOptions } from '../session/event-hub.js';
export type { EventStream } from '../session/event-stream.js';
export type {
  EventNamed,
  EventTimes,
  FailureEvent,
  GameEvent,
  JoinEvent,
  LeaveEvent,
  MessageReceived,
  RemoveEvent,
  StateEvent,
} from '../session/events.js';
export type { Precision } from '../common/precision.js';
export type { ObjectName, ObjectNamed, Peer, TypeName } from '../session/peer.js';
export { sampleInto, type SampleIntoOptions } from '../session/sample-into.js';
export type { SampleOptions } from '../session/sample-clock.js';
export type {
  Loosened,
  OptionalField,
  Publishable,
  PublishOptions,
  SendOptions,
} from '../session/publishing.js';
export type {
  IncomingRequest,
  RequestHandler,
  RequestOptions,
  RequestType,
} from '../session/requests.js';
export type { Session, SessionOptions, Unwrapped } from '../session/session.js';
export { TickCollector, type TickOptions } from '../session/tick-collector.js';
export type { Tick, TickState } from '../session/tick.js';
export type { View, ViewHooks } from '../session/view.js';
export { defineSimulation, type SimulationRules, type StepContext } from '../simulation/rules.js';
export { Simulation, type SimulationOptions } from '../simulation/simulation.js';
export type {
  ClaimRequest,
  ObjectEvent,
  Owner,
  SharedObject,
  WorldEvent,
} from '../world/events.js';
export {
  SharedWorld,
  type SharedPublishOptions,
  type SharedWorldOptions,
} from '../world/shared-world.js';
