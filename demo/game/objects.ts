// What players tell each other, besides the SDK's built-in heads, hands, objects and meshes.

import { defineType, GameState, type Link, type ObjectOf, type Peer } from 'gamestate-rtp';

export const Profile = defineType({
  name: 'Profile',
  tag: 20_000,
  fields: {
    name: 'string',
    team: { type: 'enum', values: ['blue', 'orange'] },
    /** Of a team that is too large, the last to come changes sides. */
    joinedAt: 'f64',
    /** The tab is hidden, and too slow to move the ball. */
    away: 'boolean',
  },
});

export const Ball = defineType({
  name: 'Ball',
  tag: 20_001,
  fields: {
    position: { type: 'vector3', interpolate: true },
    velocity: 'vector3',
    blue: 'u32',
    orange: 'u32',
  },
});

export const TYPES = [Profile, Ball];

/** A `parent` names an id and no type, so each thing has an id of its own. */
export const Id = { head: 1, leftHand: 2, rightHand: 3, hat: 4, profile: 5 } as const;
/** The room's objects have ids apart from the players'. */
export const BALL_ID = 1;

export type Types = (typeof TYPES)[number];
export type Game = GameState<Types>;
export type GameLink = Link<Types>;
export type GamePeer = Peer<Types>;
export type Profile = ObjectOf<typeof Profile>;
export type Ball = ObjectOf<typeof Ball>;
export type Team = Profile['team'];

export const MAX_NAME_LENGTH = 20;

export const GAME_OPTIONS = { types: TYPES };

export function createGame(): Game {
  return new GameState(GAME_OPTIONS);
}

export function otherProfiles(game: Game): Profile[] {
  return [...game.peers.values()].flatMap((peer) => peer.get('Profile', Id.profile) ?? []);
}
