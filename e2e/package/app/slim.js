import { call } from './call.js';
import { joinRoom } from './node_modules/gamestate-rtp/dist/room.js';
import { GameState } from './node_modules/gamestate-rtp/dist/slim.js';

window.call = (options) => call(GameState, options);
window.joinRoom = joinRoom;
