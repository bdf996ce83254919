// A match of four that lasts a while, for the built package. `server.js` and `bot.js` share it.

import { defineMessage, defineType } from 'gamestate-rtp';

export const types = [
  defineType({ name: 'Clock', fields: { tick: 'u32' } }),
  defineMessage({ name: 'Over', fields: {} }),
];
