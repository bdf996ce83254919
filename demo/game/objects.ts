// What players tell each other, besides the SDK's built-in heads, hands, objects and meshes.

import {
  defineMessage,
  defineType,
  GameState,
  type Link,
  type ObjectOf,
  type Peer,
  type SharedWorld,
} from 'gamestate-rtp';

const TEAM = { type: 'enum', values: ['blue', 'orange'] } as const;

export const Profile = defineType({
  name: 'Profile',
  tag: 20_000,
  fields: {
    name: 'string',
    team: TEAM,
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
  },
});

export const Pickup = defineType({
  name: 'Pickup',
  tag: 20_002,
  fields: {
    /** On the floor: where it lies, or where its carrier stands. */
    position: { type: 'vector3', interpolate: true },
    isCarried: 'boolean',
  },
});

/** Who got a goal, and the score after it. */
const Goal = defineMessage({
  name: 'Goal',
  tag: 20_100,
  fields: { team: TEAM, blue: 'u16', orange: 'u16' },
});

/** For a player who missed the goals. */
const Score = defineMessage({ name: 'Score', tag: 20_101, fields: { blue: 'u16', orange: 'u16' } });

const Chat = defineMessage({ name: 'Chat', tag: 20_102, fields: { text: 'string' } });

export const TYPES = [Profile, Ball, Pickup, Goal, Score, Chat];

/** A `parent` names an id and no type, so each thing has an id of its own. */
export const Id = { head: 1, leftHand: 2, rightHand: 3, hat: 4, profile: 5 } as const;
/** The room's objects have ids apart from the players'. */
export const BALL_ID = 1;

export type Types = (typeof TYPES)[number];
export type Game = GameState<Types>;
export type GameLink = Link<Types>;
export type GamePeer = Peer<Types>;
export type World = SharedWorld<Types>;
export type Profile = ObjectOf<typeof Profile>;
export type Ball = ObjectOf<typeof Ball>;
export type Pickup = ObjectOf<typeof Pickup>;
export type Team = Profile['team'];

/** The peer id of the bot in this page. */
export const BOT_ID = 'bot';

/** No one sees a millimetre or a tenth of a degree, and rounded values make small deltas. */
export const GAME_OPTIONS = { types: TYPES, precision: { distance: 0.001, angle: 0.002 } };

export function createGame(): Game {
  return new GameState(GAME_OPTIONS);
}

export function otherProfiles(game: Game): Profile[] {
  return [...game.peers.values()].flatMap((peer) => peer.get('Profile', Id.profile) ?? []);
}
