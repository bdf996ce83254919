// What the page and the server both know.

import { defineMessage, defineType } from 'gamestate-rtp';

const position = { type: 'vector3', interpolate: true, precision: 0.01 } as const;
const Avatar = defineType({ name: 'Avatar', fields: { position, player: 'string' } });
const Ball = defineType({ name: 'Ball', fields: { position, velocity: 'vector3' } });
const Chat = defineType({ name: 'Chat', fields: { lines: { type: 'array', of: 'string' } } });
const Board = defineType({ name: 'Board', fields: { cells: { type: 'array', of: 'boolean' } } });
const Say = defineMessage({ name: 'Say', fields: { text: 'string' } });
export const types = [Avatar, Ball, Chat, Board, Say];

/** In metres. The floor reaches this far from its centre, and so does a voice from its speaker. */
export const REACH = 8;
