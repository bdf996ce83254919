// What the host of a simulation and its pages tell each other, besides the world's ordinary objects.
//
//   page → host   $inputs, numbered by the step that each is for, and $readable
//   host → page   $step, a $player for each player, and an $effect for each recent effect

import type { AnyObject } from '../codec/layout.js';

/** A page predicts no further past the newest step that it has whole, and so never replays more. */
export const MAX_REPLAY_MS = 1000;
/** An effect that would be told later than this is dropped. */
export const EFFECT_MS = 1000;
/** The `$player` that counts the ids that belong to no player. */
export const WORLD_SLOT = 0;
export const SLOT_COUNT = 4096;

/** A world's objects, by key. They are never changed. */
export type Objects = ReadonlyMap<string, AnyObject>;

/** For each type: its tag, and then for each field the number of its enum values, or 0. */
export type Outline = number[][];

export interface StepRecord extends AnyObject {
  run: number;
  rate: number;
  tickRate: number;
  slot: number;
  step: number;
  received: number;
  digest: number;
  outline?: Outline;
}

export interface Player extends AnyObject {
  /** Its slot, which also orders the players. */
  id: number;
  playerId: string;
  input: Uint8Array;
  idCount: number;
}

export interface Effect {
  step: number;
  messageTag: number;
  body: Uint8Array;
}

/** The whole of what a page predicts, after one of the host's steps. */
export interface Snapshot {
  step: number;
  objects: Objects;
  /** In the order of their slots. */
  players: readonly Player[];
}

/** Whether the host publishes the world when it has run this many steps. */
export function isPublished(step: number, rate: number, tickRate: number): boolean {
  return Math.ceil((step * tickRate) / rate) * rate < (step + 1) * tickRate;
}
